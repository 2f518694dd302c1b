import type { Rig } from '../../../lab/rig.js';
import type { Trace } from '../../../lab/trace.js';

const KEEP_MS = 5000;
/** The trace of a rig that has ended is charged to nobody, so only a few are kept. */
const MOST = 8;

/** Keeps the traces of the rigs that pages show, for a moment past their end: a test's last calls say why it failed. */
export class WatchedRigs {
  /** From the one that was looked at longest ago. */
  private readonly kept = new Map<number, { trace: Trace; expiry: NodeJS.Timeout }>();

  add({ id, trace }: Rig): void {
    this.forget(id);
    this.kept.set(id, { trace, expiry: setTimeout(() => this.forget(id), KEEP_MS).unref() });
    const [oldest = id] = this.kept.keys();
    if (this.kept.size > MOST) this.forget(oldest);
  }

  traceOf(id: number): Trace | undefined {
    return this.kept.get(id)?.trace;
  }

  private forget(id: number): void {
    clearTimeout(this.kept.get(id)?.expiry);
    this.kept.delete(id);
  }
}
