import * as c from '../structs/buffers.js';
import { ErrnoError } from '../../base/errors.js';
import { Memory, Plane, VideoBuffer } from '../../gen/v4l2d/v1/buffer.js';
import { isMultiplanar, isOutput } from '../../protocol/buffer-type.js';
import { BufferFlag } from '../../uapi/videodev.js';
import type { Caller } from '../caller.js';
import { SharedMemory, UserMemory, type ProgramMemory } from '../memory.js';
import { MAX_PLANES } from '../structs/formats.js';
import { array, bare, decode, encode, enum32, type Loose, type ValueOf } from '../structs/layout.js';
import { codec, direct, type Ioctl } from './codec.js';
import { formatFromC, formatToC } from './formats.js';

type CBuffer = ValueOf<typeof c.buffer>;
type CPlane = Pick<ValueOf<typeof c.plane>, 'bytesUsed' | 'length' | 'm' | 'dataOffset'>;

/** A single-planar buffer is its own plane. The others point to theirs, which Linux reads before anything else. */
async function planesOf(value: CBuffer, caller: Caller): Promise<CPlane[]> {
  if (!isMultiplanar(value.type)) return [{ ...value, dataOffset: 0 }];
  if (value.length > MAX_PLANES) throw new ErrnoError('EINVAL', `a buffer has at most ${MAX_PLANES} planes`);
  const planes = array(c.plane, value.length);
  return decode(planes, await caller.copyFromUser(value.m.planes, planes.size));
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
  caller: Caller,
): Promise<{ plane: Plane; memory?: ProgramMemory }> {
  const { bytesUsed, dataOffset, length, m } = given;
  const plane = (tag: bigint, length: number) => Plane.create({ bytesUsed, dataOffset, length, tag });
  if (value.memory === Memory.USERPTR) {
    const exists = await caller.hasMemory(m.userptr, length, { writable: !isOutput(value.type) });
    return exists
      ? { plane: plane(m.userptr, length), memory: new UserMemory(m.userptr, length) }
      : { plane: plane(0n, length) };
  }
  if (value.memory !== Memory.DMABUF) return { plane: plane(0n, length) };
  const { memory: location } = await caller.inspect(m.fd);
  if (location && length > location.size) throw new ErrnoError('EFAULT', 'the plane is longer than its DMABUF');
  const memory = location && SharedMemory.open(location);
  return { plane: plane(BigInt(m.fd >>> 0), memory ? length || memory.size : 0), memory };
}

/** Runs `use` on a buffer that the program hands in, and on the memory of its planes. */
async function withBuffer(
  value: CBuffer,
  caller: Caller,
  use: (buffer: VideoBuffer, memory: (ProgramMemory | undefined)[]) => Promise<VideoBuffer>,
): Promise<VideoBuffer> {
  const timecode = value.flags & BufferFlag.TIMECODE ? value.timecode : Buffer.alloc(0);
  const buffer: VideoBuffer = { ...value, timecode, planes: [] };
  const memory: (ProgramMemory | undefined)[] = [];
  try {
    for (const given of await planesOf(value, caller)) {
      const found = await resolve(value, given, caller);
      buffer.planes.push(found.plane);
      memory.push(found.memory);
    }
    return await use(buffer, memory);
  } finally {
    memory.forEach((plane) => plane?.release());
  }
}

function bufferToC(buffer: VideoBuffer, asked: CBuffer, caller: Caller): Loose<CBuffer> {
  const planes = buffer.planes.map(({ offset, tag, ...plane }) => ({
    ...plane,
    m: buffer.memory === Memory.MMAP ? { offset } : { userptr: tag },
  }));
  if (!isMultiplanar(buffer.type)) return { ...buffer, ...planes[0] };
  caller.copyToUser(asked.m.planes, encode(array(c.plane, planes.length), planes));
  return { ...buffer, bytesUsed: 0, length: planes.length, m: { planes: asked.m.planes } };
}

async function bufferOf(response: Promise<{ buffer: VideoBuffer | undefined }>): Promise<VideoBuffer> {
  return (await response).buffer ?? VideoBuffer.create();
}

async function queue(value: CBuffer, ioctl: Ioctl<'queueBuffer'>): Promise<VideoBuffer> {
  const { caller, file, files } = ioctl;
  const request = value.flags & BufferFlag.REQUEST_FD ? await files.findRequest(value.requestFd, caller) : '';
  return withBuffer(value, caller, async (buffer, memory) => {
    if (isOutput(value.type)) await file.buffers.upload(buffer, memory, caller);
    return file.buffers.queue(buffer, memory, () => bufferOf(ioctl.send({ buffer, request, ...capacityOf(value) })));
  });
}

const streamType = bare('type', enum32);

export const bufferCodecs = [
  codec('requestBuffers', c.requestBuffers, async (value, ioctl) => {
    const result = await ioctl.send(value);
    ioctl.file.buffers.forget(value.type);
    return result;
  }),
  codec('createBuffers', c.createBuffers, async (value, ioctl) => {
    const format = formatFromC(value.format);
    return { ...(await ioctl.send({ ...value, format })), format: formatToC(format) };
  }),
  codec('removeBuffers', c.removeBuffers, async (value, ioctl) => {
    await ioctl.send(value);
    ioctl.file.buffers.forget(value.type, value.index, value.count);
    return undefined;
  }),
  codec('queryBuffer', c.buffer, async (value, ioctl) => {
    await planesOf(value, ioctl.caller);
    const buffer = await bufferOf(ioctl.send({ type: value.type, index: value.index, ...capacityOf(value) }));
    ioctl.file.buffers.rememberPlanes(buffer);
    return bufferToC(buffer, value, ioctl.caller);
  }),
  codec('prepareBuffer', c.buffer, async (value, ioctl) => {
    const prepared = await withBuffer(value, ioctl.caller, async (given, memory) => {
      const buffer = await bufferOf(ioctl.send({ buffer: given, ...capacityOf(value) }));
      ioctl.file.buffers.prepared(buffer, memory);
      return buffer;
    });
    return bufferToC(prepared, value, ioctl.caller);
  }),
  codec('queueBuffer', c.buffer, async (value, ioctl) => bufferToC(await queue(value, ioctl), value, ioctl.caller)),
  codec('dequeueBuffer', c.buffer, async (value, ioctl) => {
    const { caller, file } = ioctl;
    await planesOf(value, caller);
    const buffer = await bufferOf(ioctl.send({ type: value.type, ...capacityOf(value) }));
    if (!isOutput(buffer.type)) await file.buffers.download(buffer, caller);
    return bufferToC(buffer, value, caller);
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
