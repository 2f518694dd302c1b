import { lengthOf, type Segments } from '../base/bytes.js';
import { ErrnoError, quote } from '../base/errors.js';
import {
  NodeDirection,
  type MapRequest,
  type MapResponse,
  type NoteFailureRequest,
  type ReadBufferRequest,
  type WriteBufferRequest,
} from '../gen/v4l2d/v1/file.js';
import { ioctlNames } from '../protocol/ioctls.js';
import { isErrno } from '../uapi/errno.js';
import { Capability } from '../uapi/videodev.js';
import type { Call, CallOptions } from './call.js';
import { CustomIoctls } from './custom-ioctls.js';
import type { Device } from './device.js';
import { perform } from './dispatch.js';
import { Handle, type HandleOptions } from './handle.js';
import type { Machine } from './machine.js';
import { DeviceNode, type AnonymousKind } from './node.js';
import type { NodePart } from './part.js';

const FAILING_IN_CLIENTS = ['read', 'write', 'mmap'] as const;

export async function open(machine: Machine, path: string, options: HandleOptions & CallOptions = {}): Promise<Handle> {
  const handle = newHandle(machine, path, options);
  const { node } = handle;
  try {
    await perform(handle, { name: 'open', argument: { nonblocking: handle.nonBlocking }, options }, async (call) => {
      await node.device.interference.call?.(call);
      node.checkRegistered();
      await handle.openParts();
      // Nobody would hear of the handle.
      call.cancellation.check();
      return {};
    });
    return handle;
  } catch (error) {
    await handle.close();
    throw error;
  }
}

function newHandle(machine: Machine, path: string, options: HandleOptions): Handle {
  try {
    return new Handle(machine.node(path), options);
  } catch (thrown) {
    const handle = { id: 0, label: options.label ?? '' };
    machine.witness?.refused({ name: 'open', path, handle, error: ErrnoError.from(thrown) });
    throw thrown;
  }
}

/** Makes a file that has no name in /dev, and its only handle. It outlives an unplug of `device`. */
export async function openAnonymous(device: Device, kind: AnonymousKind, part: NodePart): Promise<Handle> {
  const node = new DeviceNode(device, { kind, parts: [part], lock: null });
  part.attach?.(node);
  const handle = new Handle(node);
  await handle.openParts();
  return handle;
}

export async function read(handle: Handle, count: number, options?: CallOptions): Promise<Segments> {
  let data: Segments = [];
  await perform(handle, { name: 'read', argument: { count }, options }, async (call) => {
    const part = await enterTransfer(call, 'read');
    data = await part.read(count, call);
    return { count: lengthOf(data) };
  });
  return data;
}

export async function write(handle: Handle, data: Uint8Array, options?: CallOptions): Promise<{ count: number }> {
  return perform(handle, { name: 'write', argument: { count: data.length }, options }, async (call) => {
    const part = await enterTransfer(call, 'write');
    return { count: await part.write(data, call) };
  });
}

/** Traces a call that has failed in the client, on its way here. */
export function noteFailure(handle: Handle, { call, number, errno, error }: Omit<NoteFailureRequest, 'handle'>): void {
  if (![...ioctlNames, ...FAILING_IN_CLIENTS].some((each) => each === call))
    throw new ErrnoError('EINVAL', `there is no call ${quote(call)}`);
  if (!isErrno(errno)) throw new ErrnoError('EINVAL', `there is no errno ${quote(errno)}`);
  const { machine, path } = handle.node;
  const name = call === 'CUSTOM' ? CustomIoctls.nameOn(handle.node, number) : call;
  machine.witness?.refused({ name, path, handle, error: new ErrnoError(errno, error) });
}

export async function map(handle: Handle, request: Omit<MapRequest, 'handle'>): Promise<MapResponse> {
  return perform(handle, { name: 'mmap', argument: request }, () => {
    handle.node.checkRegistered();
    const part = partWith(handle, 'map');
    if (!part) throw new ErrnoError('ENODEV', 'the node cannot be mapped');
    return part.map(request, handle);
  });
}

export async function unmap(handle: Handle, mapping: number): Promise<object> {
  return perform(handle, { name: 'munmap', argument: { mapping } }, () => {
    const part = partWith(handle, 'unmap');
    if (!part) throw new ErrnoError('EINVAL', `there is no mapping ${mapping}`);
    part.unmap(mapping, handle);
    return {};
  });
}

/** Memory access is no system call: it takes no lock, and is not traced. */
export function readBuffer(handle: Handle, request: Omit<ReadBufferRequest, 'handle'>): Segments {
  return memoryOf(handle, 'readBuffer').readBuffer(request, handle);
}

/** `readBuffer` for a caller that will not ask for this frame again. */
export function takeFrame(handle: Handle, request: Omit<ReadBufferRequest, 'handle'>): Segments {
  const frame = readBuffer(handle, request);
  partWith(handle, 'frameTaken')?.frameTaken(request, handle);
  return frame;
}

export function writeBuffer(handle: Handle, request: Omit<WriteBufferRequest, 'handle'>): void {
  memoryOf(handle, 'writeBuffer').writeBuffer(request, handle);
}

type PartWith<K extends keyof NodePart> = Required<Pick<NodePart, K>>;

function partWith<K extends keyof NodePart>({ node }: Handle, operation: K): PartWith<K> | undefined {
  return node.parts.find((part) => part[operation]) as PartWith<K> | undefined;
}

function memoryOf<K extends 'readBuffer' | 'writeBuffer'>(handle: Handle, operation: K): PartWith<K> {
  handle.node.checkRegistered();
  handle.lease.renew();
  const part = partWith(handle, operation);
  if (!part) throw new ErrnoError('EINVAL', `${handle.node.path} has no buffers`);
  return part;
}

async function enterTransfer<K extends 'read' | 'write'>(call: Call, operation: K): Promise<PartWith<K>> {
  const { node, handle } = call;
  const part = partWith(handle, operation);
  // A node without the file operation is refused before anyone asks whether it is there.
  if (part && node.direction !== NodeDirection.MEMORY_TO_MEMORY) node.checkRegistered();
  if (!part || !(node.capabilities & Capability.READWRITE))
    throw new ErrnoError('EINVAL', `the node has no ${operation}()`);
  await call.lock(node.queueLock(handle));
  node.checkRegistered();
  await node.device.interference.call?.(call);
  return part;
}
