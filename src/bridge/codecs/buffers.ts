import * as c from '../structs/buffers.js';
import { ErrnoError } from '../../base/errors.js';
import { Memory, Plane, VideoBuffer } from '../../gen/v4l2d/v1/buffer.js';
import { isMultiplanar, isOutput } from '../../protocol/buffer-type.js';
import { BufferFlag } from '../../uapi/videodev.js';
import type { Caller } from '../caller.js';
import { SharedMemory, UserMemory, type ProgramMemory } from '../memory.js';
import type { Method } from '../remote.js';
import { MAX_PLANES } from '../structs/formats.js';
import { array, bare, decode, encode, enum32, type Loose, type ValueOf } from '../structs/layout.js';
import { codec, direct, type Codec, type Ioctl } from './codec.js';
import { corrections, formatFromC } from './formats.js';

type CBuffer = ValueOf<typeof c.buffer>;
type CPlane = Pick<ValueOf<typeof c.plane>, 'bytesUsed' | 'length' | 'm' | 'dataOffset'>;
type Surroundings = Pick<Ioctl<Method>, 'caller' | 'files'>;

/** A single-planar buffer is its own plane. The others point to theirs, which Linux reads before anything else. */
async function planesOf(value: CBuffer, ioctl: Pick<Ioctl<Method>, 'caller' | 'planes'>): Promise<CPlane[]> {
  if (!isMultiplanar(value.type)) return [{ ...value, dataOffset: 0 }];
  if (value.length > MAX_PLANES) throw new ErrnoError('EINVAL', `a buffer has at most ${MAX_PLANES} planes`);
  const planes = array(c.plane, value.length);
  return decode(planes, ioctl.planes ?? (await ioctl.caller.copyFromUser(value.m.planes, planes.size)));
}

function capacityOf(value: CBuffer): { planeCapacity?: number } {
  return isMultiplanar(value.type) ? { planeCapacity: value.length } : {};
}

/**
 * Finds the memory that a plane names. Memory that is not there becomes a plane that the server refuses with
 * Linux's errno, so that the errnos that Linux checks for earlier still come first.
 */
async function resolve(
  value: CBuffer,
  given: CPlane,
  { caller, files }: Surroundings,
): Promise<{ plane: Plane; memory?: ProgramMemory }> {
  const { bytesUsed, dataOffset, length, m } = given;
  const plane = (tag: bigint, length: number) => Plane.create({ bytesUsed, dataOffset, length, tag });
  if (value.memory === Memory.USERPTR) {
    const exists = await caller.hasMemory(m.userptr, length, { writable: !isOutput(value.type) });
    return exists
      ? {
          plane: { ...plane(m.userptr, length), scattered: files.isScattered(m.userptr, length) },
          memory: new UserMemory(m.userptr, length),
        }
      : { plane: plane(0n, length) };
  }
  if (value.memory !== Memory.DMABUF) return { plane: plane(0n, length) };
  const { memory: location } = await caller.inspect(m.fd);
  if (location && length > location.size) throw new ErrnoError('EFAULT', 'the plane is longer than its DMABUF');
  const memory = location && SharedMemory.open(location);
  const found = plane(BigInt(m.fd >>> 0), memory ? length || memory.size : 0);
  return { plane: length === 0 ? { ...found, whole: true } : found, memory };
}

/** Runs `use` on a buffer that the program hands in, and on the memory of its planes. */
async function withBuffer(
  value: CBuffer,
  planes: CPlane[],
  ioctl: Surroundings,
  use: (buffer: VideoBuffer, memory: (ProgramMemory | undefined)[]) => Promise<VideoBuffer>,
): Promise<VideoBuffer> {
  const timecode = value.flags & BufferFlag.TIMECODE ? value.timecode : Buffer.alloc(0);
  const buffer: VideoBuffer = { ...value, timecode, planes: [] };
  const memory: (ProgramMemory | undefined)[] = [];
  try {
    for (const given of planes) {
      const found = await resolve(value, given, ioctl);
      buffer.planes.push(found.plane);
      memory.push(found.memory);
    }
    return await use(buffer, memory);
  } finally {
    memory.forEach((plane) => plane?.release());
  }
}

/** An offset or a descriptor fills half of `m`. The other half stays as it is in the `given` planes. */
function bufferToC(buffer: VideoBuffer, asked: CBuffer, given: CPlane[], caller: Caller): Loose<CBuffer> {
  const planes = buffer.planes.map(({ offset, tag, ...plane }, index) => {
    const rest = (given[index]?.m.userptr ?? 0n) & ~0xffff_ffffn;
    const own = buffer.memory === Memory.MMAP ? BigInt(offset) : tag;
    return { ...plane, m: { userptr: buffer.memory === Memory.USERPTR ? tag : rest | BigInt.asUintN(32, own) } };
  });
  if (!isMultiplanar(buffer.type)) return { ...buffer, ...planes[0] };
  caller.copyToUser(asked.m.planes, encode(array(c.plane, planes.length), planes));
  return { ...buffer, bytesUsed: 0, length: planes.length, m: { planes: asked.m.planes } };
}

async function bufferOf(response: Promise<{ buffer: VideoBuffer | undefined }>): Promise<VideoBuffer> {
  return (await response).buffer ?? VideoBuffer.create();
}

async function queue(value: CBuffer, planes: CPlane[], ioctl: Ioctl<'queueBuffer'>): Promise<VideoBuffer> {
  const { caller, file, files } = ioctl;
  const request = value.flags & BufferFlag.REQUEST_FD ? await files.findRequest(value.requestFd, caller) : '';
  return withBuffer(value, planes, ioctl, async (buffer, memory) => {
    if (isOutput(value.type)) await file.buffers.upload(buffer, memory, caller);
    return file.buffers.queue(buffer, memory, () => bufferOf(ioctl.send({ buffer, request, ...capacityOf(value) })));
  });
}

/** For an ioctl that takes a buffer and gives it back. */
function bufferCodec<M extends Method>(
  method: M,
  run: (value: CBuffer, planes: CPlane[], ioctl: Ioctl<M>) => Promise<VideoBuffer>,
): Codec {
  return codec(method, c.buffer, async (value, ioctl) => {
    const planes = await planesOf(value, ioctl);
    return bufferToC(await run(value, planes, ioctl), value, planes, ioctl.caller);
  });
}

const streamType = bare('type', enum32);

export const bufferCodecs = [
  codec('requestBuffers', c.requestBuffers, async (value, ioctl) => {
    const result = await ioctl.send(value);
    ioctl.file.buffers.forget(value.type);
    return result;
  }),
  codec('createBuffers', c.createBuffers, (value, ioctl, _, reply) => {
    c.createBuffers.write(reply, 0, { format: corrections(value.format) });
    return ioctl.send({ ...value, format: formatFromC(value.format) });
  }),
  codec('removeBuffers', c.removeBuffers, async (value, ioctl) => {
    await ioctl.send(value);
    ioctl.file.buffers.forget(value.type, value.index, value.count);
    return undefined;
  }),
  bufferCodec('queryBuffer', async (value, _, ioctl) => {
    const buffer = await bufferOf(ioctl.send({ type: value.type, index: value.index, ...capacityOf(value) }));
    ioctl.file.buffers.rememberPlanes(buffer);
    return buffer;
  }),
  bufferCodec('prepareBuffer', (value, planes, ioctl) =>
    withBuffer(value, planes, ioctl, async (given, memory) => {
      const buffer = await bufferOf(ioctl.send({ buffer: given, ...capacityOf(value) }));
      ioctl.file.buffers.prepared(buffer, memory);
      return buffer;
    }),
  ),
  bufferCodec('queueBuffer', queue),
  bufferCodec('dequeueBuffer', async (value, _, ioctl) => {
    const buffer = await bufferOf(ioctl.send({ type: value.type, ...capacityOf(value) }));
    if (!isOutput(buffer.type)) await ioctl.file.buffers.download(buffer, ioctl.caller);
    return buffer;
  }),
  codec('exportBuffer', c.exportBuffer, async (value, ioctl) => {
    const exported = await ioctl.send(value);
    ioctl.file.buffers.remember(value, exported.memoryId);
    return { fd: await ioctl.files.export(exported, value.flags, ioctl.caller) };
  }),
  direct('streamOn', streamType),
  codec('streamOff', streamType, async (value, ioctl) => {
    await ioctl.send(value);
    ioctl.file.buffers.streamStopped(value.type);
    return undefined;
  }),
];
