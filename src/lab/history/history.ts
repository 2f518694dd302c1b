import type { Allowance } from '../../base/allowance.js';
import type { CallRecord } from '../../core/call.js';
import { costs } from '../../core/costs.js';
import type { Device } from '../../core/device.js';
import type { Handle } from '../../core/handle.js';
import type { Machine } from '../../core/machine.js';
import type { DeliveredFrame, Refusal, Witness } from '../../core/witness.js';
import type { FaultInfo } from '../../gen/v4l2d/v1/lab.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import type { Fault } from '../faults/fault.js';
import type { Strike, StrikeListener } from '../faults/injector.js';
import type { Showing } from '../showing.js';
import { Trace } from '../trace.js';
import type { FrameShelf } from './frame-shelf.js';
import { HandleStory } from './handle-story.js';
import { Journal, type EventKind } from './journal.js';
import { Reel } from './reel.js';
import { Ring } from './ring.js';
import { isProbe } from './routine.js';

/** Of each kind: closed handles that did something, those that only looked, and removed faults. */
const MOST_GONE = 32;
/** The closed handles that still have their frames. */
const MOST_ENDED_REELS = 8;

/** All that a rig remembers, for its trace and its report. */
export class History implements Witness {
  readonly trace: Trace;
  readonly journal: Journal;
  /** On the rig's clock. */
  readonly startedAt: bigint;
  private readonly open = new Map<Handle, HandleStory>();
  /** A program that looks through all the nodes must not push out the handle that streamed. */
  private readonly closed: Record<'busy' | 'idle', Ring<HandleStory>>;
  private closedCount = 0;
  private readonly endedReels: Reel[] = [];
  private readonly removedFaults: Record<'struck' | 'unstruck', Ring<FaultInfo>>;
  private readonly unpluggedBy = new WeakMap<Device, number>();

  /** Without a `shelf` it keeps no frames. */
  constructor(
    private readonly machine: Machine,
    rig: number,
    memory: Allowance,
    private shelf: FrameShelf | undefined,
  ) {
    const { traceLength } = machine.host.limits;
    const ring = <T>(cost: number): Ring<T> => new Ring({ capacity: Math.min(MOST_GONE, traceLength), memory, cost });
    if (traceLength === 0) this.shelf = undefined;
    this.startedAt = machine.clock.now();
    this.trace = new Trace(machine, rig, memory);
    this.journal = new Journal(machine, this.trace, memory);
    this.closed = { busy: ring(costs.closedHandle), idle: ring(costs.closedHandle) };
    this.removedFaults = { struck: ring(costs.event), unstruck: ring(costs.event) };
  }

  /** Of open handles and of the latest that have closed, oldest first. */
  get stories(): HandleStory[] {
    const open = [...this.machine.handles].filter((handle) => !handle.isHidden).map((handle) => this.current(handle));
    return [...open, ...this.closed.busy.items, ...this.closed.idle.items].sort((a, b) => a.id - b.id);
  }

  get forgottenHandles(): number {
    return this.closedCount - this.closed.busy.items.length - this.closed.idle.items.length;
  }

  /** The latest that have been removed, alone or with their devices. */
  get formerFaults(): FaultInfo[] {
    return [...this.removedFaults.struck.items, ...this.removedFaults.unstruck.items];
  }

  called(record: CallRecord): void {
    const { handle, name } = record.call;
    const story = this.storyOf(handle);
    story.add(record);
    if (this.trace.record(record, this.causeOf(record, story))) story.failures++;
    if (name === 'close') this.close(handle, story);
    else story.lastProbe = isProbe(record) ? this.trace.newest : undefined;
  }

  refused(refusal: Refusal): void {
    this.trace.recordRefusal(refusal);
  }

  delivered(handle: Handle, frame: DeliveredFrame): void {
    const story = this.storyOf(handle);
    story.frames++;
    story.lastFrameAt = this.machine.clock.now();
    if (frame.pix) this.reelOf(story)?.add(frame, frame.pix, story.lastFrameAt);
  }

  /** When an open handle got its last frame. */
  lastFrameOf(handle: Handle): bigint | undefined {
    return this.open.get(handle)?.lastFrameAt;
  }

  lettingGo(handle: Handle): void {
    this.open.get(handle)?.noteQueues(handle);
  }

  /** What a rig's file sets up is where its history starts, and no event. */
  note(kind: EventKind, device: string, text: string): void {
    if (!this.machine.unnumbered) this.journal.add(kind, device, text);
  }

  shown(device: string, source: string, { streams }: Showing): void {
    const [first] = streams;
    this.note('show', device, first ? `${source}, from frame ${first.sequence}` : source);
    for (const { path, sequence } of streams) {
      for (const { owner } of this.machine.findNode(path)?.part(QueuePart)?.queues ?? []) {
        if (owner) this.open.get(owner)?.reel?.sceneChangesAt(sequence);
      }
    }
  }

  faultRemoved(fault: FaultInfo): void {
    this.removedFaults[fault.hits > 0 ? 'struck' : 'unstruck'].push(fault);
  }

  /** For the injector of one device. */
  strikesOn(device: string): StrikeListener {
    return {
      streamStarted: (handle) => {
        const story = this.storyOf(handle);
        story.brokenBy = 0;
        story.reel?.streamStarted();
      },
      struck: (fault, strike) => this.struck(device, fault, strike),
    };
  }

  /** Lets go of every frame, and keeps no more. */
  release(): void {
    this.shelf = undefined;
    for (const { reel } of this.open.values()) reel?.clear();
    for (const reel of this.endedReels.splice(0)) reel.clear();
  }

  private struck(device: string, fault: Fault, { node, handle, on }: Strike): void {
    const { id, spec } = fault;
    if (spec.unplug) this.unpluggedBy.set(node.device, id);
    const story = handle && this.storyOf(handle);
    if (story && on === 'allocation') story.refusedBy = id;
    if (story && typeof on === 'object') {
      if (on.outcome === 'fail') story.brokenBy = id;
      if (on.outcome === 'deliver' && !spec.unplug) this.reelOf(story)?.spoil(on.sequence, id);
    }
    this.journal.addStrike(fault, device, () => {
      const target = typeof on === 'object' ? `frame ${on.sequence}` : on === 'allocation' ? 'an allocation' : on;
      return `fault ${id} struck ${target} on ${node.path}: ${fault.text}`;
    });
  }

  /** The fault that a call has met, or 0. */
  private causeOf({ call, error }: CallRecord, story: HandleStory): number {
    if (call.fault || !error) return call.fault;
    if (error.reason === 'FAULT') return story.refusedBy;
    if (!call.node.registered) return this.unpluggedBy.get(call.node.device) ?? 0;
    return error.errno === 'EIO' ? story.brokenBy : 0;
  }

  private close(handle: Handle, story: HandleStory): void {
    this.open.delete(handle);
    this.closedCount++;
    story.closedAt = this.machine.clock.now();
    const { reel, spans, failures } = story;
    reel?.end();
    if (reel && this.endedReels.push(reel) > MOST_ENDED_REELS) this.endedReels.shift()?.clear();
    this.closed[spans.length > 0 || failures > 0 ? 'busy' : 'idle'].push(story)?.reel?.clear();
  }

  private storyOf(handle: Handle): HandleStory {
    let story = this.open.get(handle);
    if (story) return story;
    story = new HandleStory(handle);
    // Only a traced close takes a story out again.
    if (!handle.isHidden && this.machine.handles.has(handle)) this.open.set(handle, story);
    return story;
  }

  private current(handle: Handle): HandleStory {
    const story = this.storyOf(handle);
    story.follow(handle);
    return story;
  }

  private reelOf(story: HandleStory): Reel | undefined {
    return this.shelf && (story.reel ??= new Reel(this.shelf, this.machine.account.memory));
  }
}
