import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Device } from '../core/device.js';
import { sourceChangeRules, type SubscriptionRequest, type SubscriptionRules } from '../core/events.js';
import type { Handle } from '../core/handle.js';
import { CodecCommand, EventType, Poll } from '../uapi/videodev.js';
import { CodecContext, type CodecNode } from './codec-context.js';
import type { Codec, CodecHost } from './codec.js';
import { JobEngine } from './job-engine.js';
import type { QueueOptions } from './queue-options.js';
import { QueuePairs } from './queue-pairs.js';

export interface StatefulCodecOptions<C extends Codec> {
  kind: 'decoder' | 'encoder';
  /** Called at each open. */
  open(handle: Handle, host: CodecHost): C;
  /** How many milliseconds a frame takes on the rig's clock. The handles take turns. Default: 0. */
  frameTime?: number;
  /** How many handles can stream at once. For another, STREAMON is EBUSY. Default: any number. */
  instances?: number;
  queues?: QueueOptions;
}

/**
 * A memory-to-memory node whose driver completes its own jobs, so that an output buffer may give any number of
 * frames, at any later time. It has the drain, the commands, the events and the faults.
 */
export class StatefulCodec<C extends Codec = Codec> extends QueuePairs {
  private readonly kind: StatefulCodecOptions<C>['kind'];
  private readonly contexts: WeakMap<Handle, CodecContext>;
  private readonly streaming: ReadonlySet<CodecContext>;

  constructor(device: Device, options: StatefulCodecOptions<C>) {
    const { kind, instances = Infinity } = options;
    const contexts = new WeakMap<Handle, CodecContext>();
    const streaming = new Set<CodecContext>();
    const node: CodecNode = {
      kind,
      engine: new JobEngine(device, options.frameTime ?? 0),
      queues: options.queues,
      open: (handle, host) => options.open(handle, host),
      claim(context) {
        if (!streaming.has(context) && streaming.size >= instances)
          throw new ErrnoError('EBUSY', `the ${kind} has room for ${instances} at once, and all are streaming`);
        streaming.add(context);
      },
      release: (context) => void streaming.delete(context),
    };
    super({
      create(handle) {
        const context = new CodecContext(handle, node);
        contexts.set(handle, context);
        return [context.capture, context.output];
      },
    });
    [this.kind, this.contexts, this.streaming] = [kind, contexts, streaming];
    const [command, trial] =
      kind === 'decoder'
        ? (['DECODER_CMD', 'TRY_DECODER_CMD'] as const)
        : (['ENCODER_CMD', 'TRY_ENCODER_CMD'] as const);
    this.operations[trial] = checkCommand;
    this.operations[command] = (argument: { command: number }, { handle }: Call) => {
      const result = checkCommand(argument);
      this.contextOf(handle)[argument.command === CodecCommand.STOP ? 'stop' : 'start']();
      return result;
    };
  }

  /** What `open` gave for a handle. */
  of(handle: Handle): C {
    return this.contextOf(handle).codec as C;
  }

  /** @internal */
  isDraining(handle: Handle): boolean {
    return this.contextOf(handle).drain.isDraining;
  }

  subscribe({ type }: SubscriptionRequest): SubscriptionRules | undefined {
    if (type === EventType.SOURCE_CHANGE && this.kind === 'decoder') return sourceChangeRules;
    return type === EventType.EOS ? {} : undefined;
  }

  /** A failure's EOS comes before its POLLERR. ffmpeg reads no event beside an error, and would poll for ever. */
  override async poll(events: number, call: Call): Promise<number> {
    const bits = await super.poll(events, call);
    const { handle } = call;
    const hasNews = events & Poll.PRI && handle.events.pending > 0 && this.contextOf(handle).hasFailed;
    return hasNews ? bits & ~Poll.ERR : bits;
  }

  /** Call it from the driver's `resume`. */
  resume(): void {
    for (const context of this.streaming) context.wake();
  }

  private contextOf(handle: Handle): CodecContext {
    const context = this.contexts.get(handle);
    if (!context) throw new ErrnoError('EBADF', 'the handle is not open');
    return context;
  }
}

function checkCommand({ command }: { command: number }): { flags: number } {
  if (command === CodecCommand.START || command === CodecCommand.STOP) return { flags: 0 };
  throw new ErrnoError('EINVAL', `there is no command ${command}, only 0 to start and 1 to stop`);
}
