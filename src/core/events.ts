import type { Allowance } from '../base/allowance.js';
import type { WaitQueue } from '../base/wait-queue.js';
import { Event, type DeepPartial } from '../gen/v4l2d/v1/event.js';
import { EventType } from '../uapi/videodev.js';
import { costs } from './costs.js';
import { checkLimit } from './limits.js';
import type { Machine } from './machine.js';

export interface SubscriptionRequest {
  readonly type: number;
  readonly id: number;
  readonly flags: number;
}

/** How one subscription behaves (struct v4l2_subscribed_event_ops). */
export interface SubscriptionRules {
  /** How many events wait before the oldest gives way. Default: 1. */
  depth?: number;
  /** Carries over what must not be lost from an event that gives way to the next. */
  merge?(lost: Event, next: Event): void;
  /** Called once the subscription stands, and not when it repeats one. It may queue an initial event. */
  added?(): void;
  removed?(): void;
}

interface Subscription extends SubscriptionRequest {
  readonly rules: SubscriptionRules;
  readonly waiting: Event[];
}

/** The rules of V4L2_EVENT_SOURCE_CHANGE. */
export const sourceChangeRules: SubscriptionRules = {
  merge(lost, next) {
    next.sourceChanges = (next.sourceChanges ?? 0) | (lost.sourceChanges ?? 0);
  },
};

/** The subscriptions of one handle, and the events that wait on it. */
export class EventQueue {
  private readonly subscriptions = new Map<string, Subscription>();
  /** Oldest first. */
  private readonly available = new Map<Event, Subscription>();
  private sequence = 0;

  constructor(
    private readonly machine: Machine,
    private readonly changed: WaitQueue,
    private readonly memory: Allowance,
  ) {}

  get pending(): number {
    return this.available.size;
  }

  get subscribed(): number {
    return this.subscriptions.size;
  }

  /** The flags of a subscription, if the handle has it. */
  flagsOf(type: number, id: number): number | undefined {
    return this.subscriptions.get(`${type}:${id}`)?.flags;
  }

  subscribe({ type, id, flags }: SubscriptionRequest, rules: SubscriptionRules): void {
    const key = `${type}:${id}`;
    if (this.subscriptions.has(key)) return;
    checkLimit(this.machine.host.limits, 'subscriptions', this.subscriptions.size + 1);
    this.memory.take(costs.subscription);
    this.subscriptions.set(key, { type, id, flags, rules, waiting: [] });
    rules.added?.();
  }

  /** Drops a subscription with its events. The type ALL drops every one. */
  unsubscribe(type: number, id: number): void {
    for (const key of type === EventType.ALL ? [...this.subscriptions.keys()] : [`${type}:${id}`]) {
      const subscription = this.subscriptions.get(key);
      if (!subscription) continue;
      this.subscriptions.delete(key);
      this.memory.give(costs.subscription);
      for (const event of subscription.waiting) this.available.delete(event);
      subscription.rules.removed?.();
    }
  }

  /** Does nothing unless the handle subscribes to the event's type and id. */
  queue(partial: DeepPartial<Event>): void {
    const subscription = this.subscriptions.get(`${partial.type ?? 0}:${partial.id ?? 0}`);
    if (!subscription) return;
    const event = Event.fromPartial(partial);
    event.sequence = this.sequence++ >>> 0;
    event.timestampNs = this.machine.clock.now();
    const { waiting, rules } = subscription;
    const lost = waiting.length >= (rules.depth ?? 1) ? waiting.shift() : undefined;
    if (lost) {
      this.available.delete(lost);
      rules.merge?.(lost, waiting[0] ?? event);
    }
    waiting.push(event);
    this.available.set(event, subscription);
    this.changed.wake();
  }

  take(): Event | undefined {
    const [first] = this.available;
    if (!first) return undefined;
    const [event, subscription] = first;
    this.available.delete(event);
    subscription.waiting.shift();
    event.pending = this.available.size;
    return event;
  }
}
