import { isOutput, streamTypes } from '../core/buffer-type.js';
import { join } from '../core/bytes.js';
import type { Cancellation } from '../core/cancellation.js';
import { nanoseconds } from '../core/clock.js';
import { configure, type IoctlCaller } from '../core/configure.js';
import { callerOf } from '../core/dispatch.js';
import { ErrnoError, hasErrno } from '../core/errors.js';
import type { Handle } from '../core/handle.js';
import type { Machine } from '../core/machine.js';
import type { services } from '../core/services.js';
import { open } from '../core/syscalls.js';
import type { Pictures } from '../drivers/pictures.js';
import { FrameChunk, Memory } from '../gen/v4l2d/v1/buffer.js';
import { CaptureResponse, type CaptureRequest } from '../gen/v4l2d/v1/capture.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import { NodeDirection } from '../gen/v4l2d/v1/file.js';
import { PixFormat } from '../gen/v4l2d/v1/format.js';
import type { Rig } from '../lab/rig.js';
import { FramePlayer } from '../videobuf/frame-player.js';
import { captureQueueOf, pumpFrames, queueIdleBuffers } from '../videobuf/frame-pump.js';
import type { Handlers, Send } from './binding.js';
import { frameSender } from './chunks.js';
import { whileOpen, type ServiceContext } from './context.js';

const DEFAULT_BUFFERS = 4;
const SOURCE_FPS = 30;
const USUAL_NODE = '/dev/video0';

export function captureService({ lab }: ServiceContext): Handlers<typeof services.capture> {
  return {
    async capture(request, cancellation, send) {
      const { profile, unpaced, stamp } = request;
      if (profile) {
        const clock = unpaced ? 'unpaced' : 'realtime';
        return lab.withPrivateRig({ profile, clock, stamp }, (rig) => capture(rig, request, cancellation, send));
      }
      if (unpaced || stamp)
        throw new ErrnoError('EINVAL', 'unpaced and stamp need a profile; for a node, its rig file decides');
      return capture(lab.rig(request.rig), request, cancellation, send);
    },
  };
}

async function capture(
  rig: Rig,
  request: CaptureRequest,
  cancellation: Cancellation,
  send: Send<never>,
): Promise<void> {
  const { machine } = rig;
  const usual = !request.profile && machine.findNode(USUAL_NODE) ? USUAL_NODE : firstCaptureNode(machine);
  const path = request.path || (usual ?? USUAL_NODE);
  const handle = await open(machine, path, { label: 'Capture', cancellation });
  const call = callerOf(handle, { cancellation });
  try {
    await whileOpen(handle, cancellation, async () => {
      const queue = captureQueueOf(handle, BufferType.UNSPECIFIED);
      const { type } = queue;
      // Before the rate is set, so that a camera in use is left as it is.
      queue.checkIdle();
      const slot = rig.slot(handle.node.device.name);
      slot.instance.prepareCapture?.(handle.node, request);
      if (handle.node.operations.QUERY_DV_TIMINGS) await followSignal(call);
      const { interval } = await configure(call, type, request);
      await call('REQBUFS', { type, memory: Memory.MMAP, count: request.buffers || DEFAULT_BUFFERS });
      await queueIdleBuffers(handle, queue);
      await call('STREAMON', { type });
      if (handle.node.direction === NodeDirection.MEMORY_TO_MEMORY) {
        void playSource(handle, slot.pictures, cancellation).catch((error: unknown) =>
          cancellation.cancel(ErrnoError.from(error)),
        );
      }
      const extra = CaptureResponse.encode({ chunk: undefined, interval }).finish();
      await pumpFrames(handle, {
        type,
        frames: request.frames,
        cancellation,
        send: frameSender(machine, send, request.chunkSize, extra),
      });
    });
  } finally {
    await handle.close();
  }
}

async function followSignal(call: IoctlCaller): Promise<void> {
  try {
    await call('S_DV_TIMINGS', await call('QUERY_DV_TIMINGS', {}));
  } catch (error) {
    // The current input is not a digital one.
    if (!hasErrno(error, 'ENODATA')) throw error;
  }
}

/** Keeps a converter's output queue full, until the handle closes. */
async function playSource(handle: Handle, pictures: Pictures, cancellation: Cancellation): Promise<never> {
  const player = new FramePlayer(handle, cancellation);
  const feed = pictures.feed(player.format.pix ?? PixFormat.create(), { numerator: 1, denominator: SOURCE_FPS });
  const start = handle.node.machine.clock.now();
  try {
    for (let picture = 0; ; picture++) {
      const timestamp = start + nanoseconds((picture * 1000) / SOURCE_FPS);
      const planes = await feed.frame({ picture, timestamp, light: 1 });
      for (const [plane, bytes] of planes.entries()) {
        const last = plane === planes.length - 1;
        await player.add(
          FrameChunk.fromPartial({ buffer: { timestampNs: timestamp }, plane, last, data: join(bytes) }),
        );
      }
    }
  } finally {
    feed.close();
  }
}

function firstCaptureNode(machine: Machine): string | undefined {
  const nodes = [...machine.devices].flatMap((device) => device.nodes);
  return nodes.find((node) => streamTypes(node.capabilities).some((type) => !isOutput(type)))?.path;
}
