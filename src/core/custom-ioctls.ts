import { ErrnoError, quote } from '../base/errors.js';
import type { IoctlPointer } from '../gen/v4l2d/v1/video.js';
import { ioctlByNumber, ioctls, type IoctlArgument } from '../protocol/ioctls.js';
import { argumentSizes, describeIoctlNumber } from '../uapi/ioctl-number.js';
import type { Call } from './call.js';
import type { DeviceNode } from './node.js';
import type { HandlerResult, Operations } from './operations.js';
import type { NodePart } from './part.js';

/** An ioctl that only one driver has. */
export interface CustomIoctl {
  /** For the trace: capitals, digits and `_`. */
  readonly name: string;
  /** What `ioctlNumber` gives. */
  readonly number: number;
  /** Makes it EBUSY for a handle below the highest priority. */
  readonly checksPriority?: boolean;
  /** The pointers within the argument, whose memory `run` then gets. It may be asked more than once for a call. */
  pointers?(data: Buffer): readonly IoctlPointer[];
  /** Runs with the node's lock held, and changes the bytes in place. A number that it returns is that of ioctl(). */
  run(argument: CustomArgument, call: Call): number | void | Promise<number | void>;
}

export interface CustomArgument {
  /** As long as the number says. It starts as zeros for `_IOR`, and goes back to the program for `_IOR` and `_IOWR`. */
  readonly data: Buffer;
  /** For `_IO`, the third argument of ioctl(). */
  readonly value: bigint;
  /** What the `pointers` point at. Those that change go back to the program. */
  readonly buffers: readonly Buffer[];
}

const MAX_POINTERS = 16;
const MAX_POINTED_BYTES = 1 << 20;
const POINTER_BYTES = 8;

/** The part that gives a node its driver's own ioctls (vidioc_default). A node takes one such part. */
export class CustomIoctls implements NodePart {
  readonly operations: Operations = { CUSTOM: (argument, call) => this.run(argument, call) };
  private readonly byNumber = new Map<number, CustomIoctl>();

  constructor(list: readonly CustomIoctl[]) {
    for (const ioctl of list) {
      const { name, number } = ioctl;
      const refuse = (why: string) => new ErrnoError('EINVAL', `the ioctl ${quote(String(name))} ${why}`);
      if (!/^[A-Z][A-Z\d_]{0,63}$/.test(name ?? '')) throw refuse('needs a name of capitals, digits and _');
      if (Object.hasOwn(ioctls, name)) throw refuse('has the name of one that belongs in `operations`');
      if (number !== number >>> 0) throw refuse('needs a number of 32 bits, such as ioctlNumber gives');
      if (typeof ioctl.run !== 'function') throw refuse('needs a function `run`');
      const rival = ioctlByNumber.get(number) ?? this.byNumber.get(number)?.name;
      if (rival) throw refuse(`has the number of ${rival}`);
      this.byNumber.set(number, ioctl);
    }
  }

  attach(node: DeviceNode): void {
    if (node.part(CustomIoctls) !== this)
      throw new ErrnoError('EINVAL', 'a node takes one CustomIoctls: list all of its ioctls there');
  }

  /** @internal What the trace calls an ioctl that came by its number. */
  static nameOn(node: DeviceNode, number: number): string {
    const name = node.part(CustomIoctls)?.byNumber.get(number)?.name ?? ioctlByNumber.get(number);
    return name ?? `0x${number.toString(16).padStart(8, '0')}`;
  }

  /** @internal None for a call that is going to fail, which then says why and is traced. */
  pointersOf(number: number, data: Buffer): readonly IoctlPointer[] {
    const ioctl = this.byNumber.get(number);
    try {
      return ioctl && data.length === argumentSizes(number).in ? checkedPointers(ioctl, data) : [];
    } catch {
      return [];
    }
  }

  private async run(given: IoctlArgument<'CUSTOM'>, call: Call): Promise<HandlerResult<'CUSTOM'>> {
    const ioctl = this.byNumber.get(given.number);
    if (!ioctl) throw noSuchIoctl(given.number);
    const { name } = ioctl;
    const sizes = argumentSizes(given.number);
    if (given.data.length !== sizes.in)
      throw new ErrnoError('EFAULT', `${name} takes ${sizes.in} bytes, not ${given.data.length}`);
    if (ioctl.checksPriority) call.node.priorities?.check(call.handle);
    const data = Buffer.concat([given.data], sizes.size);
    const lengths = checkedPointers(ioctl, data).map(({ length }) => length);
    if (lengths.join() !== given.buffers.map(({ length }) => length).join())
      throw new ErrnoError('EFAULT', `${name} points at buffers of [${lengths.join(', ')}] bytes`);
    const buffers = given.buffers.map((buffer) => Buffer.from(buffer));
    const status = await ioctl.run({ data, value: given.value, buffers }, call);
    return {
      // Copies, since the driver may keep what it was given.
      data: Buffer.from(data.subarray(0, sizes.out)),
      buffers: buffers.map((buffer, index) => Buffer.from(given.buffers[index]?.equals(buffer) ? [] : buffer)),
      status: checkedStatus(name, status),
    };
  }
}

export function noSuchIoctl(number: number | undefined): ErrnoError {
  const which = number === undefined ? 'this ioctl' : `the ioctl ${describeIoctlNumber(number)}`;
  return new ErrnoError('ENOTTY', `the node does not have ${which}`);
}

function checkedPointers(ioctl: CustomIoctl, data: Buffer): readonly IoctlPointer[] {
  const pointers = ioctl.pointers?.(Buffer.from(data)) ?? [];
  const room = argumentSizes(ioctl.number).in - POINTER_BYTES;
  if (pointers.some(({ offset, length }) => offset !== offset >>> 0 || offset > room || !(length >= 0) || length % 1))
    throw new RangeError(`a pointer of ${ioctl.name} lies outside what the program passes, or has no length`);
  if (pointers.length > MAX_POINTERS || pointers.reduce((sum, { length }) => sum + length, 0) > MAX_POINTED_BYTES) {
    throw new ErrnoError('EINVAL', `an ioctl may have ${MAX_POINTERS} pointers, to ${MAX_POINTED_BYTES} bytes in all`);
  }
  return pointers.map(({ offset, length }) => ({ offset, length }));
}

function checkedStatus(name: string, status: number | void): number {
  if (typeof status !== 'number') return 0;
  if (status === (status & 0x7fff_ffff)) return status;
  throw new RangeError(`${name} returned ${status}: return 0 to 2147483647, or throw an ErrnoError`);
}
