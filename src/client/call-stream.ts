import type { Writable } from 'node:stream';
import type { ClientDuplexStream, ServiceError } from '@grpc/grpc-js';
import { join, type Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import { CallsRequest, CallsResponse } from '../gen/v4l2d/v1/file.js';
import { framed } from '../protocol/framing.js';
import { encodeMessage } from '../protocol/services.js';
import { decodeStatus } from '../protocol/status.js';
import { isErrno } from '../uapi/errno.js';
import { lowestLayerOf } from './call-layers.js';
import type { Cancels } from './cancels.js';
import { Inbox } from './inbox.js';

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
  /** Under grpc-js, whose layers take longer over a small message than the socket does. */
  private wire: Writable | undefined;

  constructor(
    private readonly call: ClientDuplexStream<Buffer, Buffer>,
    private readonly cancels: Cancels,
    onEnd: () => void,
  ) {
    void this.listen().then((failure) => {
      this.state = this.state === 'opening' ? 'refused' : 'spent';
      clearTimeout(this.idle);
      for (const settle of this.waiting.values()) settle({ failure });
      onEnd();
    });
  }

  send(request: CallsRequest): Promise<Outcome> {
    const bytes = encodeMessage(CallsRequest, request);
    if (this.wire?.writable) this.wire.write(framed([bytes]));
    else this.call.write(bytes);
    this.idle.refresh();
    if ((this.sentBytes += bytes.length) > MOST_BYTES) this.retire();
    return new Promise((settle) => this.waiting.set(request.call, settle));
  }

  /** Resolves at the end, to what becomes of the calls that have no answer. */
  private async listen(): Promise<ServiceError | ErrnoError> {
    const read = (message: Segments): undefined => void this.receive(CallsResponse.decode(join(message)));
    const inbox = new Inbox(this.call, { skims: false, read });
    await inbox.next().catch(() => this.cancels.add(this.call));
    return inbox.failure ?? new ErrnoError('EIO', 'the stream of calls ended with no answer that could be read');
  }

  private receive({ call, response, errno, message, status }: CallsResponse): void {
    if (this.state === 'opening') {
      this.state = 'ready';
      this.wire = lowestLayerOf(this.call)?.http2Stream;
    }
    const settle = this.waiting.get(call);
    this.waiting.delete(call);
    settle?.(errno ? { failure: decodeStatus(isErrno(errno) ? errno : 'EIO', message, status) } : { reply: response });
  }

  /** The calls that are on it are still answered. */
  private retire(): void {
    if (this.state === 'opening') return this.cancels.add(this.call);
    if (this.state === 'ready') this.call.end();
    this.state = 'spent';
  }
}
