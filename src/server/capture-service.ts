import { join } from '../base/bytes.js';
import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError, hasErrno } from '../base/errors.js';
import { nanoseconds } from '../core/clock.js';
import { callerOf } from '../core/dispatch.js';
import type { Handle } from '../core/handle.js';
import type { Machine } from '../core/machine.js';
import { open } from '../core/syscalls.js';
import type { Pictures } from '../driver-kit/pictures.js';
import { FrameChunk, Memory } from '../gen/v4l2d/v1/buffer.js';
import { CaptureResponse, type CaptureRequest } from '../gen/v4l2d/v1/capture.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import { NodeDirection } from '../gen/v4l2d/v1/file.js';
import { PixFormat } from '../gen/v4l2d/v1/format.js';
import type { Rig } from '../lab/rig.js';
import { isOutput, streamTypes } from '../protocol/buffer-type.js';
import { configure, type IoctlCaller } from '../protocol/configure.js';
import type { services } from '../protocol/services.js';
import { FramePlayer } from '../videobuf/frame-player.js';
import { captureQueueOf, pumpFrames, queueIdleBuffers } from '../videobuf/frame-pump.js';
import type { Handlers, Send } from './handlers.js';
import { frameSender } from './chunks.js';
import { whileOpen, type ServiceContext } from './context.js';

const DEFAULT_BUFFERS = 4;
const SOURCE_FPS = 30;
const USUAL_NODE = '/dev/video0';

export function captureService({ lab, continuity }: ServiceContext): Handlers<typeof services.capture> {
  return {
    async capture(request, cancellation, send) {
      const { profile, unpaced, stamp } = request;
      if (profile) {
        const clock = unpaced ? 'unpaced' : 'realtime';
        return lab.withPrivateRig(cancellation.account, { profile, clock, stamp }, (rig) =>
          capture(rig, request, cancellation, send),
        );
      }
      if (unpaced || stamp)
        throw new ErrnoError('EINVAL', 'unpaced and stamp need a profile; for a node, its rig file decides');
      const rig = lab.rig(request.rig);
      await continuity.holds.clearDevice(rig.machine.findNode(pathOf(request, rig.machine))?.device, cancellation);
      return capture(rig, request, cancellation, send);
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
  const handle = await open(machine, pathOf(request, machine), { label: 'Capture', cancellation });
  const call = callerOf(handle, { cancellation });
  try {
    await whileOpen(handle, cancellation, async () => {
      const queue = captureQueueOf(handle, BufferType.UNSPECIFIED);
      const { type } = queue;
      // Before the rate is set, so that a camera in use is left as it is.
      queue.checkIdle();
      const member = rig.device(handle.node.device.name);
      member.instance.prepareCapture?.(handle.node, request, handle);
      if (handle.node.operations.QUERY_DV_TIMINGS) await followSignal(call);
      const { interval } = await configure(call, type, request);
      await call('REQBUFS', { type, memory: Memory.MMAP, count: request.buffers || DEFAULT_BUFFERS });
      await queueIdleBuffers(handle, queue);
      await call('STREAMON', { type });
      if (handle.node.direction === NodeDirection.MEMORY_TO_MEMORY && !handle.node.options.module) {
        void playSource(handle, member.pictures, cancellation).catch((error: unknown) =>
          cancellation.cancel(ErrnoError.from(error)),
        );
      }
      const extra = CaptureResponse.encode({ chunk: undefined, interval, heartbeat: undefined }).finish();
      await pumpFrames(handle, {
        type,
        frames: request.frames,
        cancellation,
        send: frameSender(machine.clock, send, request.chunkSize, extra),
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

function pathOf({ path, profile }: CaptureRequest, machine: Machine): string {
  if (path) return path;
  const paths = [...machine.devices]
    .flatMap((device) => device.nodes)
    .filter((node) => streamTypes(node.capabilities).some((type) => !isOutput(type)))
    .map((node) => node.path);
  // A board's /dev/video0 may be the input of its ISP. Other nodes may start to capture later.
  const usual = machine.findNode(USUAL_NODE);
  const isPassedOver = usual?.device.nodes.some((node) => paths.includes(node.path)) && !paths.includes(USUAL_NODE);
  return !profile && usual && !isPassedOver ? USUAL_NODE : (paths[0] ?? USUAL_NODE);
}
