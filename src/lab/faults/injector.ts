import { ErrnoError } from '../../base/errors.js';
import type { Call, CallName } from '../../core/call.js';
import type { Handle } from '../../core/handle.js';
import type {
  ControlAccess,
  FramePlan,
  Interference,
  QueueInfo,
  StreamInfo,
  StreamInterference,
} from '../../core/interference.js';
import type { DeviceNode } from '../../core/node.js';
import type { Format } from '../../gen/v4l2d/v1/format.js';
import { isOutput } from '../../protocol/buffer-type.js';
import type { SyncGroup } from '../sync-group.js';
import type { Fault } from './fault.js';
import { answerWithQuirks, applyQuirks, type Quirks } from './quirks.js';
import { hasTarget, type FaultSpec } from './schema.js';
import type { UsbBus } from './usb-bus.js';
import { subjectOfCall, subjectOfQueue } from './when.js';

/** Where a fault has struck. */
export interface Strike {
  readonly node: DeviceNode;
  /** The one that made the call, or that has the buffers. */
  readonly handle: Handle | undefined;
  /** A frame has had its damage by now. */
  readonly on: CallName | 'allocation' | FramePlan;
}

export interface StrikeListener {
  streamStarted(handle: Handle): void;
  /** Before any unplug that the fault causes. */
  struck(fault: Fault, strike: Strike): void;
}

/** Makes the faults and quirks of one device happen. It outlives replugs. */
export class FaultInjector implements Interference {
  readonly faults = new Set<Fault>();
  /** Frames that a triggered camera may still take. */
  triggers = 0;

  constructor(
    private readonly quirks: Quirks,
    private readonly bus: UsbBus | undefined,
    private readonly group: SyncGroup | undefined,
    private readonly unplug: (replugAfterMs: number | undefined) => void,
    private readonly listener: StrikeListener,
  ) {}

  hindersCalls(): boolean {
    return this.faults.size > 0;
  }

  call(call: Call, argument?: object): void | Promise<void> {
    if (this.faults.size === 0) return;
    return this.hinder(
      call,
      (spec) => spec.call === call.name || spec.ioctl?.some((name) => name === call.name) === true,
      argument,
    );
  }

  answered({ name }: Call, result: object): void {
    answerWithQuirks(this.quirks, name, result);
  }

  control(id: number, access: ControlAccess, call: Call): void | Promise<void> {
    if (this.faults.size === 0) return;
    return this.hinder(call, (spec) => spec.control === id && (spec.access ?? access) === access);
  }

  allocate(queue: QueueInfo): void {
    for (const fault of this.faults) {
      if (!fault.spec.allocation || !fault.concerns(() => subjectOfQueue(queue)) || !fault.strike()) continue;
      this.listener.struck(fault, { node: queue.node, handle: queue.owner, on: 'allocation' });
      this.refuse(fault, 'ENOMEM');
    }
  }

  stream(stream: StreamInfo): StreamInterference {
    if (stream.format.meta) return { plan() {}, finished() {}, stop() {} };
    const { node, owner: handle } = stream;
    // Quirks, triggers and buses belong to the capture side.
    const captures = !isOutput(stream.format.type);
    const release = captures ? this.bus?.claim(stream) : undefined;
    if (handle && captures) this.listener.streamStarted(handle);
    const synced = captures ? this.group?.join() : undefined;
    const subject = subjectOfQueue(stream);
    // A fault on calls counts the frames of every capture stream, and one on frames those that it could strike.
    const counts = (fault: Fault): boolean =>
      hasTarget(fault.spec) ? captures : isAimedAt(fault.spec, stream) && fault.concerns(() => subject);
    const warned = new WeakSet<Fault>();
    const warn = (fault: Fault, why: string): void => {
      if (warned.has(fault)) return;
      warned.add(fault);
      stream.node.device.log('warn', `fault ${fault.id} left a frame of ${stream.node.path} as it was: ${why}`);
    };
    for (const fault of this.faults) if (counts(fault)) fault.streamStarted();
    return {
      timing: synced,
      plan: (frame) => {
        if (captures) applyQuirks(this.quirks, stream, frame);
        if (synced) {
          if (!synced.takes(frame.timestamp)) return void (frame.outcome = 'skip');
        } else if (captures && this.quirks.triggered) {
          if (this.triggers === 0) return void (frame.outcome = 'skip');
          this.triggers--;
        }
        for (const fault of this.faults) {
          if (hasTarget(fault.spec) || !counts(fault) || !fault.strike()) continue;
          if (!fault.spec.unplug) fault.damage(frame, (why) => warn(fault, why));
          this.listener.struck(fault, { node, handle, on: frame });
          if (fault.spec.unplug) return this.unplug(fault.spec.replugAfter);
        }
      },
      finished: (frame) => {
        synced?.finished(frame);
        for (const fault of this.faults) if (counts(fault)) fault.frameTaken();
      },
      stop() {
        release?.();
        synced?.leave();
      },
    };
  }

  private async hinder(call: Call, aims: (spec: FaultSpec) => boolean, argument?: object): Promise<void> {
    for (const fault of [...this.faults]) {
      const { spec } = fault;
      if (!aims(spec) || !fault.concerns(() => subjectOfCall(call, argument)) || !fault.strike()) continue;
      call.fault = fault.id;
      this.listener.struck(fault, { node: call.node, handle: call.handle, on: call.name });
      await call.delay(spec.delay ?? 0);
      this.refuse(fault);
      if (spec.instead && argument) substitute(argument, spec.instead);
    }
  }

  private refuse({ id, spec }: Fault, fallback?: FaultSpec['errno']): void {
    if (spec.unplug) this.unplug(spec.replugAfter);
    const errno = spec.errno ?? (spec.unplug ? 'ENODEV' : fallback);
    if (errno) throw new ErrnoError(errno, `injected by fault ${id}`, { reason: 'FAULT' });
  }
}

/** A fault on frames strikes a codec's capture queue, unless it names the other or needs a picture to work on. */
function isAimedAt({ when, frame }: FaultSpec, { format, codec }: StreamInfo): boolean {
  if (!codec) return true;
  if (frame === 'black' || frame === 'freeze') return codec.isRaw;
  return when?.queue !== undefined || !isOutput(format.type);
}

/** Changes what S_FMT or TRY_FMT is asked for. The strides of the request were meant for another picture. */
function substitute(argument: { format?: Format }, { fourcc, size }: NonNullable<FaultSpec['instead']>): void {
  const { format } = argument;
  if (!format?.pix) return;
  const pixelFormat = fourcc ?? format.pix.pixelFormat;
  argument.format = { ...format, pix: { ...format.pix, ...size, pixelFormat, bytesPerLine: 0, planes: [] } };
}
