// The server, as the bridge sees it: losing it looks like an unplug of every device.
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Segments } from '../base/bytes.js';
import { ErrnoError, hasErrno } from '../base/errors.js';
import { TransportError, type UnaryOptions } from '../client/connection.js';
import { hold, type Endpoint } from '../client/endpoint.js';
import type { Rig } from '../client/rig.js';
import type { Wait } from '../gen/v4l2d/v1/common.js';
import type { DeviceInfo, ReadBufferRequest } from '../gen/v4l2d/v1/file.js';

/** Tells our processes from those of other machines and containers that have the same ids. */
const RUN = randomUUID();

type Rpcs = Endpoint['file'] & Endpoint['video'] & Endpoint['subdev'] & Endpoint['media'];

export type Method = keyof Rpcs;
export type RequestOf<M extends Method> = NonNullable<Parameters<Rpcs[M]>[0]>;
export type ResponseOf<M extends Method> = Awaited<ReturnType<Rpcs[M]>>;

export class Remote {
  /** Once aborted, every call fails at once: a new connection to a silent host could take minutes to fail. */
  private readonly lost = new AbortController();
  /** Why the last call failed outside V4L2, which a program sees only as ENODEV. */
  transportFailure: string | undefined;
  private endpoint: Endpoint;
  private rpcs: Rpcs;
  private readonly options: UnaryOptions;

  constructor(private readonly rig: Rig) {
    this.endpoint = rig.endpoint;
    this.rpcs = rpcsOf(rig.endpoint);
    // A server in this process cannot fall silent.
    this.options = rig.endpoint.calls.session ? {} : { signal: this.lost.signal, sharesStream: true };
    setMaxListeners(0, this.lost.signal);
  }

  get isLost(): boolean {
    return this.lost.signal.aborted;
  }

  call<M extends Method>(method: M, request: RequestOf<M>): Promise<ResponseOf<M>> {
    const rpc = this.rpcs[method] as (request: object, options: UnaryOptions) => Promise<ResponseOf<M>>;
    return this.guard(rpc(request, this.options));
  }

  /** Resolves to the handle's token. */
  async open(path: string, label: string, pid: number): Promise<string> {
    if (this.isLost) throw serverGone();
    const { endpoint, token } = await this.guard(this.rig.open(path, { label, program: `${RUN}:${pid}`, leaseMs: 0 }));
    // Behind a load balancer, only this endpoint leads to the replica that has the handle.
    this.endpoint = endpoint;
    this.rpcs = rpcsOf(endpoint);
    return token;
  }

  /** A server in this process gives the buffer's own pieces, so that a frame is copied only once. */
  async readBuffer(request: ReadBufferRequest): Promise<Segments> {
    return this.endpoint.calls.session?.readBuffer(request) ?? [(await this.call('readBuffer', request)).data];
  }

  async listDevices(): Promise<DeviceInfo[]> {
    return (await this.call('listNodes', { rig: this.rig.token })).devices;
  }

  /** Calls `changed` after each plug and unplug, and once more when the rig or the server goes away. */
  async watchDevices(changed: () => void, signal: AbortSignal): Promise<void> {
    try {
      for (const news = this.rig.watchDevices({ signal }); !(await news.next()).done;) changed();
    } catch (error) {
      // A refusal, as at the server's limit on streams, costs only the news.
      if ((error instanceof ErrnoError && error.reason !== 'WRONG_INSTANCE') || signal.aborted) return;
      this.lost.abort();
    }
    changed();
  }

  /** Keeps a handle open until `signal` aborts or this process dies. If that fails, the next call finds out why. */
  hold(handle: string, signal: AbortSignal): void {
    hold(this.endpoint, { handle }, { signal }).catch(() => undefined);
  }

  private async guard<T>(call: Promise<T>): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (error instanceof TransportError) this.transportFailure = error.message;
      // The program's descriptor is valid, so EBADF means that the server has lost the handle.
      throw error instanceof TransportError || hasErrno(error, 'EBADF') || this.isLost ? serverGone() : error;
    }
  }
}

/** A handle on the server: an open node, a request or an exported buffer. */
export class RemoteHandle {
  private readonly holding = new AbortController();
  private calls = 0;

  constructor(
    readonly remote: Remote,
    readonly token: string,
  ) {
    remote.hold(token, this.holding.signal);
  }

  call<M extends Method>(method: M, request: RequestOf<M>): Promise<ResponseOf<M>> {
    return this.remote.call(method, { ...request, handle: this.token });
  }

  /** A call that may block. `signal` ends its wait with EINTR; its reply is still read, so no buffer or event is lost. */
  async callAndWait<M extends Method>(
    method: M,
    request: RequestOf<M>,
    { signal, ...wait }: Partial<Wait> & { signal: AbortSignal },
  ): Promise<ResponseOf<M>> {
    const callId = String(++this.calls);
    // It fails only if the handle is gone, which ends the call too.
    const interrupt = () => void this.call('interrupt', { callId }).catch(() => undefined);
    if (signal.aborted) interrupt();
    signal.addEventListener('abort', interrupt);
    try {
      return await this.call(method, { ...request, wait: { ...wait, callId } });
    } finally {
      signal.removeEventListener('abort', interrupt);
    }
  }

  /** The first `length` bytes of a plane. */
  async readPlane(place: Pick<ReadBufferRequest, 'type' | 'index' | 'plane'>, length: number): Promise<Segments> {
    if (length === 0) return [];
    const request = { ...place, handle: this.token, offset: 0, length };
    return this.remote.readBuffer(request);
  }

  async close(): Promise<void> {
    await this.call('close', {}).finally(() => this.holding.abort());
  }
}

function rpcsOf({ file, video, subdev, media }: Endpoint): Rpcs {
  return { ...file, ...video, ...subdev, ...media };
}

function serverGone(): ErrnoError {
  return new ErrnoError('ENODEV', 'the server is gone');
}
