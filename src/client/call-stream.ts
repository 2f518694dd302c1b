import type { ClientDuplexStream, ServiceError } from '@grpc/grpc-js';
import type { ErrnoError } from '../base/errors.js';
import { CallsRequest, type CallsResponse } from '../gen/v4l2d/v1/file.js';
import { encodeMessage } from '../protocol/services.js';
import { decodeStatus } from '../protocol/status.js';
import { isErrno } from '../uapi/errno.js';

// To a proxy, the stream is one request. nginx refuses a body of over 1 MiB, and one that is silent for a minute.
const MOST_BYTES = 512 << 10;
const IDLE_MS = 5000;

export interface Outcome {
  readonly reply?: Buffer;
  readonly failure?: ServiceError | ErrnoError;
}

/** One Calls stream. It takes calls from when the server has answered it until it is spent. */
export class CallStream {
  state: 'opening' | 'ready' | 'spent' | 'refused' = 'opening';
  private readonly waiting = new Map<bigint, (outcome: Outcome) => void>();
  private readonly idle = setTimeout(() => this.retire(), IDLE_MS).unref();
  private sentBytes = 0;

  constructor(
    private readonly call: ClientDuplexStream<Buffer, CallsResponse>,
    onEnd: () => void,
  ) {
    let failure: ServiceError | undefined;
    call.on('data', (response: CallsResponse) => this.receive(response));
    call.on('error', (error: ServiceError) => (failure = error));
    // Messages that came before the status are read by then.
    call.on('status', (status) =>
      setImmediate(() => {
        this.state = this.state === 'opening' ? 'refused' : 'spent';
        clearTimeout(this.idle);
        failure ??= Object.assign(new Error(), status, { details: 'the stream of calls ended early' });
        for (const settle of this.waiting.values()) settle({ failure });
        onEnd();
      }),
    );
  }

  send(request: CallsRequest): Promise<Outcome> {
    const bytes = encodeMessage(CallsRequest, request);
    this.call.write(bytes);
    this.idle.refresh();
    if ((this.sentBytes += bytes.length) > MOST_BYTES) this.retire();
    return new Promise((settle) => this.waiting.set(request.call, settle));
  }

  private receive({ call, response, errno, message, status }: CallsResponse): void {
    if (this.state === 'opening') this.state = 'ready';
    const settle = this.waiting.get(call);
    this.waiting.delete(call);
    settle?.(errno ? { failure: decodeStatus(isErrno(errno) ? errno : 'EIO', message, status) } : { reply: response });
  }

  /** The calls that are on it are still answered. */
  private retire(): void {
    if (this.state === 'opening') return this.call.cancel();
    if (this.state === 'ready') this.call.end();
    this.state = 'spent';
  }
}
