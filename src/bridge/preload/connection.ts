import type { Socket } from 'node:net';
import { Cancellation } from '../../base/cancellation.js';
import { errnos } from '../../uapi/errno.js';
import { INTERRUPTED, type Caller } from '../caller.js';
import type { Counted } from '../counted.js';
import { SocketCaller } from './socket-caller.js';
import { encodeOrder, MessageReader, orders, requests, type Message } from './wire.js';

/** What a connection needs of the bridge. */
export interface Services {
  /** Resolves to the call's result, or to a negative errno. Never rejects. */
  call(request: Message, caller: Caller): Promise<number | bigint>;
  /** Takes a hold on a file, a mapping or an exported buffer. */
  retain(id: number): Counted | undefined;
  /** Resolves once a file has one of `events`, or at the `interruption`. Never rejects. */
  watch(file: number, events: number, interruption: Cancellation): Promise<void>;
  /** Writes all of `data` to a file. Nobody can be told of a failure. */
  write(file: number, data: Buffer): Promise<void>;
  /** Makes `socket` carry the uevents of a netlink port. */
  monitor(port: number, socket: Socket): void;
}

/** Serves one connection from the library: a thread's calls, an epoll watch, uevents, or something that the program holds. */
export class Connection {
  private readonly reader = new MessageReader();
  private caller?: SocketCaller;
  private watching?: Cancellation;
  private held?: Counted;
  private heldId = 0;

  constructor(
    private readonly socket: Socket,
    private readonly services: Services,
  ) {
    socket.on('data', (piece) => this.receive(piece));
    // 'close' comes a turn of the event loop later, and SETTLE must not overtake the news.
    for (const event of ['end', 'error', 'close']) socket.on(event, () => this.end());
  }

  end(): void {
    this.socket.destroy();
    this.caller?.hangUp();
    this.watching?.cancel(INTERRUPTED);
    this.held?.release();
    this.held = undefined;
  }

  private receive(piece: Buffer): void {
    if (this.held) return void this.spill(piece);
    this.reader.push(piece);
    try {
      for (let message; !this.held && !this.socket.destroyed && (message = this.reader.next());) this.route(message);
    } catch {
      this.end();
    }
  }

  private route(message: Message): void {
    if (message.type === requests.INTERRUPT) return this.caller?.interrupt();
    if (message.type === requests.ANSWER) return this.caller?.answered(message);
    // A signal handler has jumped out of the last call, and nobody knows what the thread has read of its orders.
    if (this.caller) return this.end();
    if (message.type === requests.ATTACH) return this.attach(Number(message.args[0]));
    if (message.type === requests.MONITOR) return this.monitor(Number(message.args[0]));
    if (message.type === requests.WATCH) return void this.watch(message);
    void this.call(message);
  }

  /** What stdio writes to a redirected stdout bypasses the library, and arrives on the descriptor's own connection. */
  private async spill(data: Buffer): Promise<void> {
    this.socket.pause();
    await this.services.write(this.heldId, data);
    this.socket.resume();
  }

  private attach(id: number): void {
    this.heldId = id;
    this.held = this.services.retain(id);
    this.socket.write(encodeOrder(orders.DONE, [this.held ? 0 : -errnos.EBADF]));
  }

  /** What the program sends on it is for the kernel, and is dropped. */
  private monitor(port: number): void {
    this.socket.removeAllListeners('data').write(encodeOrder(orders.DONE, [0]));
    this.services.monitor(port, this.socket);
  }

  private async watch({ args: [file, events] }: Message): Promise<void> {
    this.watching?.cancel(INTERRUPTED);
    const watching = (this.watching = new Cancellation());
    await this.services.watch(Number(file), Number(BigInt.asUintN(16, events)), watching);
    if (!watching.reason) this.socket.write('!');
  }

  private async call(request: Message): Promise<void> {
    const caller = (this.caller = new SocketCaller(this.socket));
    caller.finish(await this.services.call(request, caller));
    this.caller = undefined;
  }
}
