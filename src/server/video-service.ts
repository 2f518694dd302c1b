import { CustomIoctls } from '../core/custom-ioctls.js';
import { ioctl } from '../core/dispatch.js';
import { services } from '../protocol/services.js';
import { FramePlayer } from '../videobuf/frame-player.js';
import { captureQueueOf, pumpFrames } from '../videobuf/frame-pump.js';
import type { Handlers } from './handlers.js';
import { frameSender } from './chunks.js';
import { whileOpen, type ServiceContext } from './context.js';
import { ioctlHandlers } from './ioctl-handlers.js';

export function videoService(context: ServiceContext): Handlers<typeof services.video> {
  const { host } = context.lab;
  return {
    ...ioctlHandlers(context, services.video),

    listIoctlPointers: ({ handle, number, data }) => ({
      pointers: [...(host.handles.get(handle).node.part(CustomIoctls)?.pointersOf(number, data) ?? [])],
    }),

    async streamFrames({ handle: token, type, frames, chunkSize, wait }, cancellation, send) {
      const handle = host.handles.get(token);
      // A STREAMOFF came while the connection was broken.
      if (cancellation.isRepeat && !captureQueueOf(handle, type).streaming) return;
      await whileOpen(handle, cancellation, () =>
        pumpFrames(handle, {
          type,
          frames,
          wait,
          cancellation,
          send: frameSender(handle.node.machine.clock, send, chunkSize),
        }),
      );
    },

    async pushFrames(requests, cancellation) {
      const messages = requests[Symbol.asyncIterator]();
      let next = await messages.next();
      if (next.done) return { frames: 0 };
      const handle = host.handles.get(next.value.handle);
      await context.continuity.holds.clearDevice(handle.node.device, cancellation);
      const player = new FramePlayer(handle, cancellation);
      await whileOpen(handle, cancellation, async () => {
        try {
          for (; !next.done; next = await messages.next()) if (next.value.chunk) await player.add(next.value.chunk);
          await player.drain();
        } finally {
          await player.stop();
        }
      });
      return { frames: player.played };
    },

    async watchEvents(request, cancellation, send) {
      const handle = host.handles.get(request.handle);
      const wait = { ...request.wait, nonblocking: request.wait?.nonblocking ?? false };
      const options = { wait, cancellation, endsAtUnplug: true };
      await whileOpen(handle, cancellation, async () => {
        for (;;) await send({ ...(await ioctl(handle, 'DQEVENT', {}, options)), heartbeat: undefined });
      });
    },
  };
}
