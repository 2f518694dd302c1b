import type { Socket } from 'node:net';
import { join, lengthOf } from '../../base/bytes.js';
import { Cancellation } from '../../base/cancellation.js';
import { ErrnoError } from '../../base/errors.js';
import { errnos, type Errno } from '../../uapi/errno.js';
import { INTERRUPTED, type Caller, type Mapping, type MemoryLocation } from '../caller.js';
import { encodeOrder, LONGEST_PAYLOAD, orders, type Message } from './wire.js';

type Argument = number | bigint;

/** Up to this size, joining pieces costs less than writing them apart. */
const SMALL_WRITE = 4000;

/** A thread that runs the library or the stub, and takes its orders over a socket. */
export class SocketCaller implements Caller {
  readonly interruption = new Cancellation();
  private readonly waiting: ((answer: Message | undefined) => void)[] = [];
  /** Orders that need no answer, which leave in one write with the next that does. */
  private unsent: Uint8Array[] = [];
  private isGone = false;

  constructor(private readonly socket: Socket) {}

  interrupt(): void {
    this.interruption.cancel(INTERRUPTED);
  }

  hangUp(): void {
    this.isGone = true;
    this.interrupt();
    for (const resolve of this.waiting.splice(0)) resolve(undefined);
  }

  answered(answer: Message): void {
    this.waiting.shift()?.(answer);
  }

  finish(result: Argument): void {
    this.send(orders.DONE, [result]);
  }

  copyToUser(address: bigint, bytes: Uint8Array): void {
    this.unsent.push(encodeOrder(orders.STORE, [address], bytes.length), bytes);
  }

  async tryCopyFromUser(address: bigint, length: number): Promise<Buffer | undefined> {
    if (length > LONGEST_PAYLOAD) throw new ErrnoError('ENOMEM', `${length} bytes are too many to copy at once`);
    if (length === 0) return Buffer.alloc(0);
    const { payload } = await this.ask(orders.LOAD, [address, length]);
    return payload?.length === length ? payload : undefined;
  }

  async copyFromUser(address: bigint, length: number): Promise<Buffer> {
    const bytes = await this.tryCopyFromUser(address, length);
    if (!bytes) throw new ErrnoError('EFAULT', 'bad address');
    return bytes;
  }

  async hasMemory(address: bigint, length: number, use: { writable: boolean }): Promise<boolean> {
    const { args } = await this.ask(orders.PROBE, [address, length, Number(use.writable)]);
    return args[0] === 0n;
  }

  async inspect(fd: number): Promise<{ file?: number; memory?: MemoryLocation }> {
    const { args } = await this.ask(orders.INSPECT, [fd]);
    if (args[1] !== 0n) return { file: Number(args[1]) };
    return args[2] === 0n ? {} : { memory: locationOf(args) };
  }

  async newMemory(size: number): Promise<MemoryLocation> {
    return locationOf(await this.demand(orders.NEW_MEMORY, [size]));
  }

  async newDescriptor(id: number, node: { major: number; minor: number }, flags: number): Promise<number> {
    return Number((await this.demand(orders.NEW_FILE, [id, node.major, node.minor, flags]))[0]);
  }

  async map(hold: number, path: string, { address, length, protection, flags }: Mapping): Promise<bigint> {
    return (await this.demand(orders.MAP, [hold, address, length, protection, flags, 0], Buffer.from(path)))[0];
  }

  async open(hold: number, path: string, flags: number): Promise<number> {
    return Number((await this.demand(orders.EXPORT, [hold, flags], Buffer.from(path)))[0]);
  }

  private async demand(order: number, args: Argument[], payload?: Buffer): Promise<Message['args']> {
    const answer = await this.ask(order, args, payload);
    const failure = -Number(answer.args[0]);
    if (failure <= 0) return answer.args;
    const errno = (Object.keys(errnos) as Errno[]).find((name) => errnos[name] === failure);
    throw new ErrnoError(errno ?? 'EIO', 'refused inside the program');
  }

  private async ask(order: number, args: Argument[], payload?: Buffer): Promise<Message> {
    this.send(order, args, payload);
    const answer = this.isGone ? undefined : await new Promise<Message | undefined>((got) => this.waiting.push(got));
    if (!answer) throw new ErrnoError('EINTR', 'the program is gone');
    return answer;
  }

  private send(order: number, args: Argument[], payload?: Uint8Array): void {
    const { socket, unsent } = this;
    this.unsent = [];
    if (this.isGone) return;
    unsent.push(encodeOrder(order, args, payload?.length));
    if (payload) unsent.push(payload);
    if (lengthOf(unsent) <= SMALL_WRITE) return void socket.write(join(unsent));
    socket.cork();
    for (const piece of unsent) socket.write(piece);
    socket.uncork();
  }
}

function locationOf([fd, , process, inode, size]: Message['args']): MemoryLocation {
  return { process: Number(process), fd: Number(fd), inode: Number(inode), size: Number(size) };
}
