import { hasErrno } from '../base/errors.js';
import type { BufferType, DeepPartial, Wait } from '../gen/v4l2d/v1/common.js';
import { ioctls, type IoctlArgument, type IoctlName, type IoctlResult } from '../protocol/ioctls.js';
import { MAX_WRITE, PIECE_SIZE } from '../protocol/chunks.js';
import { TransportError, type AbortOptions } from './connection.js';
import { hold, type Endpoint } from './endpoint.js';

export interface WaitOptions extends AbortOptions {
  /** O_NONBLOCK for this call. */
  nonblocking?: boolean | undefined;
  /** ETIMEDOUT after this long on the rig's clock. */
  timeoutMs?: number | undefined;
}

/** A plane of a buffer. An exported buffer needs none of it. */
export interface PlaneAddress {
  type?: BufferType;
  index?: number;
  plane?: number;
  offset?: number;
}

/**
 * Anything that is open on a server: a node, a request or an exported buffer. Aborting a call's signal acts as a
 * signal does on Linux: a call that waits fails with EINTR, and one that has its result returns it.
 */
export class RemoteFile implements AsyncDisposable {
  private held: Promise<void> | undefined;
  private closure: Promise<void> | undefined;
  private lastCall = 0;

  constructor(
    readonly endpoint: Endpoint,
    readonly token: string,
  ) {}

  /** Settles when a held handle has closed, for whatever reason. */
  get ended(): Promise<void> | undefined {
    return this.held;
  }

  /** Ties the handle to this process: it needs no calls to stay open, and closes if the process dies. */
  async hold(): Promise<this> {
    this.held ??= (await hold(this.endpoint, { handle: this.token })).ended;
    return this;
  }

  /** Holds the handle that EXPBUF or MEDIA_IOC_REQUEST_ALLOC gave. */
  adopt(token: string): Promise<RemoteFile> {
    return new RemoteFile(this.endpoint, token).hold();
  }

  /** Any ioctl, by Linux's name without `VIDIOC_`. */
  ioctl<N extends IoctlName>(
    name: N,
    argument?: DeepPartial<IoctlArgument<N>>,
    options?: WaitOptions,
  ): Promise<IoctlResult<N>> {
    const { rpc } = ioctls[name];
    return this.waiting(options, (wait) =>
      this.endpoint.calls.unary(rpc, { ...(argument as object), handle: this.token, wait }),
    ) as Promise<IoctlResult<N>>;
  }

  /** Up to `count` bytes of one frame. By default all that is left of it. */
  async read(count = 0xffff_ffff, options?: WaitOptions): Promise<Buffer> {
    return (await this.waiting(options, (wait) => this.endpoint.file.read({ handle: this.token, count, wait }))).data;
  }

  /** Returns how many bytes were taken. */
  async write(data: Buffer, options?: WaitOptions): Promise<number> {
    const part = data.subarray(0, MAX_WRITE);
    return (await this.waiting(options, (wait) => this.endpoint.file.write({ handle: this.token, data: part, wait })))
      .count;
  }

  /** Returns revents: 0 if `timeoutMs` passed. */
  async poll(events: number, options?: WaitOptions): Promise<number> {
    const targets = [{ handle: this.token, events }];
    return (await this.waiting(options, (wait) => this.endpoint.file.poll({ targets, wait }))).events[0] ?? 0;
  }

  /** By default up to the end of the plane. */
  async readBuffer(address: PlaneAddress & { length?: number } = {}): Promise<Buffer> {
    if (address.length === 0) return Buffer.alloc(0);
    return (
      await this.endpoint.file.readBuffer({ ...address, length: address.length ?? 0xffff_ffff, handle: this.token })
    ).data;
  }

  async writeBuffer(address: PlaneAddress, data: Buffer): Promise<void> {
    for (let done = 0; done < data.length; done += PIECE_SIZE) {
      const offset = (address.offset ?? 0) + done;
      await this.endpoint.file.writeBuffer({
        ...address,
        offset,
        data: data.subarray(done, done + PIECE_SIZE),
        handle: this.token,
      });
    }
  }

  /** May be repeated, and succeeds if the handle or its server has already gone. */
  close(): Promise<void> {
    return (this.closure ??= this.endpoint.file.close({ handle: this.token }).then(
      () => this.held,
      (error: unknown) => {
        if (!(error instanceof TransportError) && !hasErrno(error, 'EBADF', 'ESHUTDOWN')) throw error;
      },
    ));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Runs a call that may wait. An abort interrupts it and still reads the reply, so that no result is lost. */
  async waiting<T>(
    options: WaitOptions | undefined,
    call: (wait: DeepPartial<Wait> | undefined) => Promise<T>,
  ): Promise<T> {
    if (!options) return call(undefined);
    const { signal, nonblocking, timeoutMs } = options;
    if (!signal) return call({ nonblocking, timeoutMs });
    const callId = `${process.pid}-${++this.lastCall}`;
    // If the interrupt fails, so does the call, which says why.
    const interrupt = (): Promise<unknown> =>
      this.endpoint.file.interrupt({ handle: this.token, callId }).catch(() => undefined);
    const listener = (): void => void interrupt();
    if (signal.aborted) await interrupt();
    signal.addEventListener('abort', listener);
    try {
      return await call({ nonblocking, timeoutMs, callId });
    } finally {
      signal.removeEventListener('abort', listener);
    }
  }
}
