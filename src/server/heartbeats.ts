import type { Send } from './handlers.js';

/** Runs a stream that starts with `heartbeat`, and sends it again after each silence of `intervalMs`, unless that is 0. */
export async function withHeartbeats(
  send: Send<object>,
  heartbeat: object,
  intervalMs: number,
  stream: (send: Send<object>) => Promise<void>,
): Promise<void> {
  await send(heartbeat);
  if (intervalMs === 0) return stream(send);
  // A frame is written past grpc-js, so only one message may be on its way at a time.
  let sending = false;
  let beating: Promise<void> | undefined;
  const timer = setInterval(() => {
    const sent = (): void => (beating = undefined);
    // If it fails, the call has been cancelled, which ends the stream.
    if (!sending) beating ??= send(heartbeat).then(sent, sent);
  }, intervalMs);
  try {
    await stream(async (message) => {
      sending = true;
      if (beating) await beating;
      await send(message);
      sending = false;
      timer.refresh();
    });
  } finally {
    clearInterval(timer);
  }
}
