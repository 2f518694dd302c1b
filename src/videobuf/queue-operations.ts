import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Handle } from '../core/handle.js';
import type { Operations } from '../core/operations.js';
import { MediaRequest } from '../core/request.js';
import { openAnonymous } from '../core/syscalls.js';
import { Memory, VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import { typeName } from '../protocol/buffer-type.js';
import { BufferCapability, BufferFlag } from '../uapi/videodev.js';
import type { QueueBuffer } from './buffer.js';
import { ExportedBuffer } from './exported-buffer.js';
import { MAX_PLANES, planeSizes } from './plane-sizes.js';
import type { BufferQueue } from './queue.js';
import { bindToRequest } from './requests.js';

const MEMORY_FLAG_NON_COHERENT = 1;
/** O_CLOEXEC and O_ACCMODE. */
const EXPORT_FLAGS = 0x8_0003;
const memoryCapabilities = new Map([
  [Memory.MMAP, BufferCapability.MMAP],
  [Memory.USERPTR, BufferCapability.USERPTR],
  [Memory.DMABUF, BufferCapability.DMABUF],
]);

/** The buffer ioctls, with their checks in Linux's order (vb2_ioctl_*). `queueFor` need not check the type. */
export function queueOperations(
  queueFor: (handle: Handle, type: BufferType) => BufferQueue,
  removable: boolean,
): Operations {
  /** The queue, for a call that only its owner may make, and not during read() I/O. */
  const owned = ({ handle }: Call, type = BufferType.UNSPECIFIED): BufferQueue => {
    const queue = queueFor(handle, type);
    checkOwner(queue, handle);
    checkNoFileIo(queue);
    checkType(queue, type);
    return queue;
  };

  const operations: Operations = {
    REQBUFS({ type, memory, count, flags }, { handle }) {
      const queue = queueFor(handle, type);
      checkMemory(queue, type, memory);
      checkNoFileIo(queue);
      checkOwner(queue, handle);
      const support = supportOf(queue, memory, flags);
      const allocated = queue.request(memory, count, support.flags !== 0, handle);
      queue.owner = allocated > 0 ? handle : undefined;
      return { ...support, count: allocated };
    },

    CREATE_BUFS({ format, memory, count, flags }, { handle }) {
      const type = format?.type ?? BufferType.UNSPECIFIED;
      const queue = queueFor(handle, type);
      checkMemory(queue, type, memory);
      const support = supportOf(queue, memory, flags);
      const result = {
        ...support,
        capabilities: support.capabilities | BufferCapability.MAX_NUM_BUFFERS,
        maxBuffers: queue.maxBuffers,
      };
      if (count === 0) return { ...result, index: queue.buffers.size };
      checkNoFileIo(queue);
      checkOwner(queue, handle);
      const sizes = format ? planeSizes(format) : [];
      if (sizes.length === 0 || sizes.length > MAX_PLANES || sizes.includes(0)) {
        throw new ErrnoError('EINVAL', `the format needs 1 to ${MAX_PLANES} planes, each with a size`);
      }
      const made = queue.create(memory, count, sizes, support.flags !== 0, handle);
      queue.owner = handle;
      return { ...result, index: made[0]?.index, count: made.length };
    },

    QUERYBUF({ type, index, planeCapacity }, { handle }) {
      const queue = queueFor(handle, type);
      checkType(queue, type);
      const buffer = queue.buffers.get(index);
      buffer.checkCapacity(planeCapacity);
      return { buffer: buffer.toMessage() };
    },

    PREPARE_BUF({ buffer: given = VideoBuffer.create(), planeCapacity }, call) {
      const queue = owned(call, given.type);
      if (given.flags & BufferFlag.REQUEST_FD)
        throw new ErrnoError('EINVAL', 'a buffer cannot be prepared into a request');
      const buffer = receive(queue, given, planeCapacity);
      if (buffer.state !== 'dequeued' || buffer.prepared) {
        throw new ErrnoError(
          'EINVAL',
          `buffer ${buffer.index} is already ${buffer.state === 'dequeued' ? 'prepared' : buffer.state}`,
        );
      }
      queue.prepare(buffer, given);
      return { buffer: buffer.toMessage() };
    },

    QBUF({ buffer: given = VideoBuffer.create(), planeCapacity, request }, call) {
      const queue = owned(call, given.type);
      const isDirect = request === '' && !(given.flags & BufferFlag.REQUEST_FD);
      const { state = 'dequeued' } = queue.buffers.find(given.index) ?? {};
      if (!isDirect && state !== 'dequeued')
        throw new ErrnoError('EINVAL', `buffer ${given.index} is already ${state}`);
      const buffer = receive(queue, given, planeCapacity);
      if (isDirect) {
        if (queue.options.requests === 'required') throw new ErrnoError('EBADR', 'the queue takes only requests');
        queue.checkMode('directly');
        return { buffer: queue.enqueue(buffer, given) };
      }
      if (!queue.options.requests) throw new ErrnoError('EBADR', 'the queue does not take requests');
      queue.checkMode('in requests');
      return { buffer: bindToRequest(buffer, given, MediaRequest.find(call, request)) };
    },

    async DQBUF({ type, planeCapacity }, call) {
      const queue = owned(call, type);
      const buffer = await queue.nextDone(call);
      buffer.checkCapacity(planeCapacity);
      return { buffer: queue.dequeue(buffer) };
    },

    async EXPBUF({ type, index, plane, flags }, { handle }) {
      const queue = queueFor(handle, type);
      checkOwner(queue, handle);
      const buffer = queue.buffers.get(index);
      if (queue.memory !== Memory.MMAP) throw new ErrnoError('EINVAL', 'only MMAP buffers can be exported');
      if (flags & ~EXPORT_FLAGS) throw new ErrnoError('EINVAL', 'only O_CLOEXEC and an access mode may be set');
      checkType(queue, type);
      const { memory } = buffer.plane(plane);
      checkNoFileIo(queue);
      const exported = await openAnonymous(queue.device, 'dmabuf', new ExportedBuffer(memory));
      return { handle: exported.token, memoryId: memory.id, length: memory.length };
    },

    STREAMON: ({ type }, call) => owned(call, type).streamOn(call),
    STREAMOFF: ({ type }, call) => owned(call, type).streamOff(),
  };

  if (removable) {
    operations.REMOVE_BUFS = ({ type, index, count }, call) => {
      checkType(queueFor(call.handle, type), type);
      if (count > 0) owned(call, type).remove(index, count);
    };
  }
  return operations;
}

/** vb2_queue_is_busy. */
export function checkOwner(queue: BufferQueue, handle: Handle): void {
  if (queue.owner && queue.owner !== handle) throw queue.busyError();
}

export function checkType(queue: BufferQueue, type: BufferType): void {
  if (type !== queue.type)
    throw new ErrnoError('EINVAL', `the queue is ${typeName(queue.type)}, not ${typeName(type)}`);
}

function checkNoFileIo(queue: BufferQueue): void {
  if (queue.fileIo) throw queue.busyError();
}

function memoriesOf(queue: BufferQueue): readonly Memory[] {
  return queue.options.memories ?? [...memoryCapabilities.keys()];
}

function checkMemory(queue: BufferQueue, type: BufferType, memory: Memory): void {
  checkType(queue, type);
  if (!memoriesOf(queue).includes(memory))
    throw new ErrnoError('EINVAL', `the queue has no ${Memory[memory] ?? memory} memory`);
}

function supportOf(queue: BufferQueue, memory: Memory, flags: number): { capabilities: number; flags: number } {
  let capabilities = 0;
  for (const kind of memoriesOf(queue)) capabilities |= memoryCapabilities.get(kind) ?? 0;
  if (queue.options.orphans !== false) capabilities |= BufferCapability.ORPHANED_BUFS;
  if (queue.options.requests) capabilities |= BufferCapability.REQUESTS;
  if (queue.options.removable) capabilities |= BufferCapability.REMOVE_BUFS;
  if (queue.takesCacheHints(Memory.MMAP)) capabilities |= BufferCapability.MMAP_CACHE_HINTS;
  return { capabilities, flags: queue.takesCacheHints(memory) ? flags & MEMORY_FLAG_NON_COHERENT : 0 };
}

/** Finds and checks the buffer of a QBUF or PREPARE_BUF. */
function receive(queue: BufferQueue, given: VideoBuffer, planeCapacity: number | undefined): QueueBuffer {
  const buffer = queue.buffers.get(given.index);
  if (given.memory !== queue.memory) throw new ErrnoError('EINVAL', `the buffers are ${Memory[queue.memory]} memory`);
  buffer.checkCapacity(planeCapacity);
  if (!buffer.prepared) buffer.accept(given);
  return buffer;
}
