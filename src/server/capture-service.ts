import { isOutput, streamTypes } from '../core/buffer-type.js';
import type { Cancellation } from '../core/cancellation.js';
import { configure } from '../core/configure.js';
import { callerOf } from '../core/dispatch.js';
import { ErrnoError } from '../core/errors.js';
import type { Machine } from '../core/machine.js';
import type { services } from '../core/services.js';
import { open } from '../core/syscalls.js';
import { Memory } from '../gen/v4l2d/v1/buffer.js';
import { CaptureResponse, type CaptureRequest } from '../gen/v4l2d/v1/capture.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import { captureQueueOf, pumpFrames, queueIdleBuffers } from '../videobuf/frame-pump.js';
import type { Handlers, Send } from './binding.js';
import { sendFrame } from './chunks.js';
import { whileOpen, type ServiceContext } from './context.js';

const DEFAULT_BUFFERS = 4;

export function captureService({ lab }: ServiceContext): Handlers<typeof services.capture> {
  return {
    async capture(request, cancellation, send) {
      const { profile, unpaced, stamp } = request;
      if (profile) {
        const clock = unpaced ? 'unpaced' : 'realtime';
        return lab.withPrivateRig({ profile, clock, stamp }, (rig) =>
          capture(rig.machine, request, cancellation, send),
        );
      }
      if (unpaced || stamp)
        throw new ErrnoError('EINVAL', 'unpaced and stamp need a profile; for a node, its rig file decides');
      return capture(lab.rig(request.rig).machine, request, cancellation, send);
    },
  };
}

async function capture(
  machine: Machine,
  request: CaptureRequest,
  cancellation: Cancellation,
  send: Send<never>,
): Promise<void> {
  const path = request.path || (request.profile ? firstCaptureNode(machine) : undefined) || '/dev/video0';
  const handle = await open(machine, path, { label: 'Capture', cancellation });
  const call = callerOf(handle, { cancellation });
  try {
    await whileOpen(handle, cancellation, async () => {
      const queue = captureQueueOf(handle, BufferType.UNSPECIFIED);
      const { type } = queue;
      // Before the rate is set, so that a camera in use is left as it is.
      queue.checkIdle();
      const { interval } = await configure(call, type, request);
      await call('REQBUFS', { type, memory: Memory.MMAP, count: request.buffers || DEFAULT_BUFFERS });
      await queueIdleBuffers(handle, queue);
      await call('STREAMON', { type });
      let extra: Uint8Array | undefined = CaptureResponse.encode({ chunk: undefined, interval }).finish();
      await pumpFrames(handle, {
        type,
        frames: request.frames,
        cancellation,
        async send(frame) {
          await sendFrame(machine.host, send, frame, extra);
          extra = undefined;
        },
      });
    });
  } finally {
    await handle.close();
  }
}

function firstCaptureNode(machine: Machine): string | undefined {
  const nodes = [...machine.devices].flatMap((device) => device.nodes);
  return nodes.find((node) => streamTypes(node.capabilities).some((type) => !isOutput(type)))?.path;
}
