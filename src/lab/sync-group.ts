import type { FramePlan, SharedTiming } from '../core/interference.js';

/** A stream that lags, or sleeps, remembers this many pulses. */
const MAX_PULSES = 64;

/** One stream's place in a group. */
export interface SyncedStream extends SharedTiming {
  /** Whether it takes the frame that is due at this time. */
  takes(time: bigint): boolean;
  finished(frame: FramePlan): void;
  leave(): void;
}

interface Listener {
  /** When its first frame is due. Undefined while it starts. */
  first?: bigint;
  /** Pulses that it has yet to take a frame for. */
  pulses: bigint[];
}

/**
 * Cameras on one sync cable. Their frames fall due at whole intervals from one epoch. The first stream to come to an
 * instant decides for all whether there is a pulse at it, so that they agree however late the others come.
 */
export class SyncGroup {
  /** Pulses that a triggered group may still give. */
  triggers = 0;
  private readonly listeners = new Set<Listener>();
  private decidedUpTo = 0n;
  /** When the longest exposure of the last pulse ends. */
  private busyUntil = 0n;

  constructor(
    private readonly epoch: bigint,
    readonly isTriggered: boolean,
  ) {}

  join(): SyncedStream {
    const listener: Listener = { pulses: [] };
    let taken = 0n;
    this.listeners.add(listener);
    return {
      epoch: this.epoch,
      begins: (due) => void (listener.first = due),
      takes: (time) => {
        this.decide((taken = time));
        const hasPulse = listener.pulses.some((pulse) => pulse <= time);
        listener.pulses = listener.pulses.filter((pulse) => pulse > time);
        // A camera with a higher rate than the others also has instants of its own.
        return hasPulse || (!this.isTriggered && time >= this.busyUntil);
      },
      finished: ({ exposure = 0n }) => {
        if (taken + exposure > this.busyUntil) this.busyUntil = taken + exposure;
      },
      leave: () => void this.listeners.delete(listener),
    };
  }

  private decide(time: bigint): void {
    if (time <= this.decidedUpTo) return;
    this.decidedUpTo = time;
    if (time < this.busyUntil) return;
    const ready = [...this.listeners].filter(({ first }) => first !== undefined && first <= time);
    if (this.isTriggered) {
      // A trigger waits for a stream that is still starting.
      if (this.triggers === 0 || ready.length < this.listeners.size) return;
      this.triggers--;
    }
    for (const listener of ready) listener.pulses = [...listener.pulses.slice(1 - MAX_PULSES), time];
  }
}
