// The server, as the bridge sees it: losing it looks like an unplug of every device.
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Segments } from '../base/bytes.js';
import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError, hasErrno } from '../base/errors.js';
import { TransportError, UNIMPLEMENTED, type UnaryOptions } from '../client/connection.js';
import { hold, type Endpoint } from '../client/endpoint.js';
import type { Rig } from '../client/rig.js';
import type { Wait } from '../gen/v4l2d/v1/common.js';
import type { DeviceInfo, ReadBufferRequest } from '../gen/v4l2d/v1/file.js';
import { streamedMethods } from '../protocol/call-stream.js';
import { services, type Method as Rpc } from '../protocol/services.js';
import { BorrowedModes, type ModeRequest } from './borrowed-modes.js';

/** Tells our processes from those of other machines and containers that have the same ids. */
const RUN = randomUUID();

type Rpcs = Endpoint['file'] & Endpoint['video'] & Endpoint['subdev'] & Endpoint['media'];

export type Method = keyof Rpcs;
export type RequestOf<M extends Method> = NonNullable<Parameters<Rpcs[M]>[0]>;
export type ResponseOf<M extends Method> = Awaited<ReturnType<Rpcs[M]>>;

const { file, video, subdev, media } = services;
const methods = new Map([file, video, subdev, media].flatMap((service) => Object.entries<Rpc>(service.methods)));

/** The failures that the trace has or will have, and those of a server that is gone. */
const traced = new WeakSet<object>();

function asTraced(error: unknown): unknown {
  if (error instanceof ErrnoError) traced.add(error);
  return error;
}

/** How a program's call waits. */
export interface CallerWait extends Partial<Pick<Wait, 'nonblocking' | 'timeoutMs'>> {
  readonly interruption: Cancellation;
}

export class Remote {
  /** Once aborted, every call fails at once: a new connection to a silent host could take minutes to fail. */
  private readonly lost = new AbortController();
  /** Why the last call failed outside V4L2, which a program sees only as ENODEV. */
  transportFailure: string | undefined;
  /** Counts the calls that gave ENODEV, and the news of plugs and unplugs. */
  departures = 0;
  private endpoint: Endpoint;
  private readonly options: UnaryOptions = { signal: this.lost.signal, sharesStream: true };

  constructor(private readonly rig: Rig) {
    this.endpoint = rig.endpoint;
    setMaxListeners(0, this.lost.signal);
  }

  get isLost(): boolean {
    return this.lost.signal.aborted;
  }

  /** False if the server is in this process. */
  get isFar(): boolean {
    return !this.endpoint.calls.session;
  }

  /** `handle` and `wait` go into the request, where it has such fields. */
  call<M extends Method>(method: M, request: RequestOf<M>, handle?: string, wait?: Wait): Promise<ResponseOf<M>> {
    const rpc = methods.get(method) as Rpc;
    const whole: { handle?: string | undefined; wait?: Wait } = rpc.requestType.fromPartial(request as never);
    if (handle !== undefined) whole.handle = handle;
    if (wait) whole.wait = wait;
    const connection = this.endpoint.connectionFor(rpc);
    const { session } = connection;
    // What we write to a buffer is a copy already, which the server may keep.
    const isPlain = session && (streamedMethods.has(rpc) || method === 'writeBuffer');
    return this.guard(isPlain ? session.call(rpc, whole) : connection.unary(rpc, whole, this.options)) as Promise<
      ResponseOf<M>
    >;
  }

  /** Resolves to the handle's token. */
  async open(path: string, label: string, pid: number): Promise<string> {
    if (this.isLost) throw serverGone();
    const { endpoint, token } = await this.guard(this.rig.open(path, { label, program: `${RUN}:${pid}`, leaseMs: 0 }));
    // Behind a load balancer, only this endpoint leads to the replica that has the handle.
    this.endpoint = endpoint;
    return token;
  }

  /** A server in this process gives the buffer's own pieces, so that a frame is copied only once. */
  async takeFrame(request: ReadBufferRequest): Promise<Segments> {
    return this.endpoint.calls.session?.takeFrame(request) ?? [(await this.call('readBuffer', request)).data];
  }

  async listDevices(): Promise<DeviceInfo[]> {
    return (await this.call('listNodes', { rig: this.rig.token })).devices;
  }

  /** Calls `changed` after each plug and unplug, and once more when the rig or the server goes away. */
  async watchDevices(changed: () => void, until: Cancellation): Promise<void> {
    const watching = new AbortController();
    const { signal } = watching;
    until.onCancel(() => watching.abort());
    try {
      for (const news = this.rig.watchDevices({ signal }); !(await news.next()).done;) {
        this.departures++;
        changed();
      }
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
      if (error instanceof TransportError && error.code === UNIMPLEMENTED)
        throw asTraced(new ErrnoError('ENOTTY', 'the server is too old to know this ioctl'));
      if (error instanceof TransportError) this.transportFailure = error.message;
      // The program's descriptor is valid, so EBADF means that the server has lost the handle.
      const isGone = error instanceof TransportError || hasErrno(error, 'EBADF') || this.isLost;
      if (isGone || hasErrno(error, 'ENODEV')) this.departures++;
      throw asTraced(isGone ? serverGone() : error);
    }
  }
}

/** A handle on the server: an open node, a request or an exported buffer. */
export class RemoteHandle {
  private readonly holding = new AbortController();
  private readonly modes = new BorrowedModes(
    (request) => this.remote.call('borrowModes', request, this.token),
    () => this.remote.departures,
  );
  private calls = 0;

  constructor(
    readonly remote: Remote,
    readonly token: string,
  ) {
    remote.hold(token, this.holding.signal);
  }

  call<M extends Method>(method: M, request: RequestOf<M>, wait?: Wait): Promise<ResponseOf<M>> {
    const send = () => this.remote.call(method, request, this.token, wait);
    return this.modes.report()?.then(send) ?? send();
  }

  /** A call that may block. An interruption ends its wait with EINTR; its reply is still read, so nothing is lost. */
  async callAndWait<M extends Method>(
    method: M,
    request: RequestOf<M>,
    { interruption, nonblocking, timeoutMs }: CallerWait,
  ): Promise<ResponseOf<M>> {
    if ((method === 'enumFrameSizes' || method === 'enumFrameIntervals') && this.remote.isFar) {
      const known = await this.modes.answer(request as ModeRequest).catch((error: unknown) => {
        throw asTraced(error);
      });
      if (known) return known as ResponseOf<M>;
    }
    const callId = String(++this.calls);
    // It fails only if the handle is gone, which ends the call too.
    const withdraw = interruption.onCancel(() => void this.call('interrupt', { callId }).catch(() => undefined));
    try {
      return await this.call(method, request, { nonblocking, timeoutMs, callId });
    } finally {
      withdraw();
    }
  }

  /** Runs a program's call. If that fails on our side, as for a bad address, the server hears of it for its trace. */
  async tracing<T>(call: string, work: Promise<T>, number = 0): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (error instanceof ErrnoError && !traced.has(error))
        // An older server has no such RPC.
        await this.call('noteFailure', { call, number, errno: error.errno, error: error.explanation }).catch(
          () => undefined,
        );
      throw error;
    }
  }

  /** The first `length` bytes of a dequeued plane. The server need not keep them afterwards. */
  async takePlane(place: Pick<ReadBufferRequest, 'type' | 'index' | 'plane'>, length: number): Promise<Segments> {
    if (length === 0) return [];
    const request = { ...place, handle: this.token, offset: 0, length };
    return this.remote.takeFrame(request);
  }

  async close(): Promise<void> {
    await this.call('close', {}).finally(() => this.holding.abort());
  }
}

function serverGone(): ErrnoError {
  return new ErrnoError('ENODEV', 'the server is gone');
}
