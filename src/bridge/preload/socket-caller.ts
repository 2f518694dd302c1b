import type { Socket } from 'node:net';
import { ErrnoError } from '../../base/errors.js';
import { errnos, type Errno } from '../../uapi/errno.js';
import type { Caller, Mapping, MemoryLocation } from '../caller.js';
import { encodeOrder, LONGEST_PAYLOAD, orders, type Message } from './wire.js';

type Argument = number | bigint;

/** A thread that runs the library or the stub, and takes its orders over a socket. */
export class SocketCaller implements Caller {
  private readonly interruption = new AbortController();
  private readonly waiting: ((answer: Message | undefined) => void)[] = [];
  private isGone = false;

  constructor(private readonly socket: Socket) {}

  get signal(): AbortSignal {
    return this.interruption.signal;
  }

  interrupt(): void {
    this.interruption.abort();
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
    this.send(orders.STORE, [address], bytes);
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

  /** Orders that follow each other at once leave in one write. */
  private send(order: number, args: Argument[], payload?: Uint8Array): void {
    if (this.isGone) return;
    this.socket.cork();
    this.socket.write(encodeOrder(order, args, payload?.length));
    if (payload) this.socket.write(payload);
    process.nextTick(() => this.socket.uncork());
  }
}

function locationOf([fd, , process, inode, size]: Message['args']): MemoryLocation {
  return { process: Number(process), fd: Number(fd), inode: Number(inode), size: Number(size) };
}
