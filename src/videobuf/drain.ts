import { ErrnoError } from '../base/errors.js';

/** Where a codec is between a STOP command and the next start (is_draining, last_src_buf and has_stopped). */
export class Drain {
  private state: 'running' | 'draining' | 'stopped' = 'running';
  /** While it drains: how many of the output buffers from before the STOP the driver has yet to take. */
  private remaining = 0;

  get isDraining(): boolean {
    return this.state === 'draining';
  }

  get hasStopped(): boolean {
    return this.state === 'stopped';
  }

  /** It drains, and the driver has taken its last buffer. */
  get isEnding(): boolean {
    return this.isDraining && this.remaining === 0;
  }

  /** The driver may take an output buffer. */
  get admits(): boolean {
    return this.state === 'running' || (this.isDraining && this.remaining > 0);
  }

  /** STOP, with this many output buffers waiting. */
  begin(waiting: number): void {
    this.checkNotDraining();
    this.state = 'draining';
    this.remaining = waiting;
  }

  /** START. */
  resume(): void {
    this.checkNotDraining();
    this.cancel();
  }

  taken(): void {
    if (this.isDraining) this.remaining--;
  }

  /** The output queue has stopped. A drain has nothing more to wait for, and a codec that had stopped may go on. */
  outputStopped(): void {
    this.remaining = 0;
    if (this.hasStopped) this.cancel();
  }

  /** The LAST buffer is done. */
  finish(): void {
    this.state = 'stopped';
  }

  /** The program has not had the LAST buffer, if there was one, and is still owed it. */
  reopen(): void {
    if (this.hasStopped) this.begin(0);
  }

  cancel(): void {
    this.state = 'running';
  }

  private checkNotDraining(): void {
    if (this.isDraining) throw new ErrnoError('EBUSY', 'it is draining: dequeue capture buffers up to the LAST one');
  }
}
