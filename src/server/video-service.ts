import { ioctl } from '../core/dispatch.js';
import { services } from '../core/services.js';
import { pumpFrames } from '../videobuf/frame-pump.js';
import type { Handlers } from './binding.js';
import { sendFrame } from './chunks.js';
import { whileOpen, type ServiceContext } from './context.js';
import { ioctlHandlers } from './ioctl-handlers.js';

export function videoService(context: ServiceContext): Handlers<typeof services.video> {
  const { host } = context.lab;
  return {
    ...ioctlHandlers(context, services.video),

    async streamFrames({ handle: token, type, frames, wait }, cancellation, send) {
      const handle = host.handles.get(token);
      await whileOpen(handle, cancellation, () =>
        pumpFrames(handle, { type, frames, wait, cancellation, send: (frame) => sendFrame(host, send, frame) }),
      );
    },

    async watchEvents(request, cancellation, send) {
      const handle = host.handles.get(request.handle);
      const wait = { ...request.wait, nonblocking: request.wait?.nonblocking ?? false };
      await whileOpen(handle, cancellation, async () => {
        for (;;) await send(await ioctl(handle, 'DQEVENT', {}, { wait, cancellation }));
      });
    },
  };
}
