// The server, as the bridge sees it: whatever goes wrong on the way to it looks like an unplugged device.
import { ErrnoError } from '../core/errors.js';
import type { Wait } from '../gen/v4l2d/v1/common.js';
import type { DeepPartial, DeviceInfo, FileServiceDefinition } from '../gen/v4l2d/v1/file.js';
import type { MediaServiceDefinition } from '../gen/v4l2d/v1/media.js';
import type { SubdevServiceDefinition } from '../gen/v4l2d/v1/subdev.js';
import type { VideoServiceDefinition } from '../gen/v4l2d/v1/video.js';

type Methods = FileServiceDefinition['methods'] &
  VideoServiceDefinition['methods'] &
  SubdevServiceDefinition['methods'] &
  MediaServiceDefinition['methods'];

export type Method = keyof Methods;
export type RequestOf<M extends Method> = DeepPartial<ReturnType<Methods[M]['requestType']['fromPartial']>>;
export type ResponseOf<M extends Method> = ReturnType<Methods[M]['responseType']['fromPartial']>;

export interface Transport {
  call<M extends Method>(method: M, request: RequestOf<M>): Promise<ResponseOf<M>>;
  stream<M extends Method>(method: M, request: RequestOf<M>, signal: AbortSignal): AsyncIterable<ResponseOf<M>>;
}

export class Remote {
  constructor(
    private readonly transport: Transport,
    readonly rig: string,
  ) {}

  async call<M extends Method>(method: M, request: RequestOf<M>): Promise<ResponseOf<M>> {
    try {
      return await this.transport.call(method, request);
    } catch (cause) {
      // The program's descriptor is valid, so EBADF means that the server has lost the handle.
      if (cause instanceof ErrnoError && cause.errno !== 'EBADF') throw cause;
      throw new ErrnoError('ENODEV', 'the server is gone', { cause });
    }
  }

  async listDevices(): Promise<DeviceInfo[]> {
    return (await this.transport.call('listNodes', { rig: this.rig })).devices;
  }

  /** Calls `changed` after each plug and unplug, and once more when the server goes away. */
  watchDevices(changed: () => void, signal: AbortSignal): void {
    void this.follow('watchNodes', { rig: this.rig }, signal, changed).then(changed);
  }

  /** Keeps a handle open until `signal` aborts or this process dies. */
  hold(handle: string, signal: AbortSignal): void {
    void this.follow('hold', { handle }, signal, () => {});
  }

  private async follow<M extends Method>(
    method: M,
    request: RequestOf<M>,
    signal: AbortSignal,
    each: (message: ResponseOf<M>) => void,
  ): Promise<void> {
    try {
      for await (const message of this.transport.stream(method, request, signal)) each(message);
    } catch {
      // The next call finds out what happened.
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

  async close(): Promise<void> {
    await this.call('close', {}).finally(() => this.holding.abort());
  }
}
