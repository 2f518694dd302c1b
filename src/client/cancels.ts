import { setImmediate as nextTurn } from 'node:timers/promises';
import { lowestLayerOf } from './call-layers.js';
import { COUNTS_LATE_FRAMES, shutterOf } from './shutter.js';

/** The cancels on the connections to one server. New calls wait for them, and so find the device free. */
export class Cancels {
  /** Resolves when those made so far have been sent. */
  pending: Promise<void> | undefined;

  add(call: { cancel(): void }): void {
    const pending = Promise.all([this.pending, cancel(call)]).then(() => undefined);
    this.pending = pending;
    void pending.then(() => {
      if (this.pending === pending) this.pending = undefined;
    });
  }
}

async function cancel(call: { cancel(): void }): Promise<void> {
  const stream = COUNTS_LATE_FRAMES ? lowestLayerOf(call)?.http2Stream : undefined;
  const shutter = stream && !stream.closed ? shutterOf(stream.session) : undefined;
  if (shutter) await Promise.race([shutter.shut(), new Promise((resolve) => stream?.once('close', resolve))]);
  call.cancel();
  // By then Node has written it.
  await nextTurn();
  shutter?.release();
}
