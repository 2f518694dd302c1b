import { ErrnoError } from '../../base/errors.js';
import type { Call } from '../../core/call.js';
import type { ControlAccess, Interference, StreamInfo, StreamInterference } from '../../core/interference.js';
import type { SyncGroup } from '../sync-group.js';
import type { Fault } from './fault.js';
import { applyQuirks, type Quirks } from './quirks.js';
import { hasTarget, type FaultSpec } from './schema.js';
import type { UsbBus } from './usb-bus.js';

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
  ) {}

  hindersCalls(): boolean {
    return this.faults.size > 0;
  }

  call(call: Call): void | Promise<void> {
    if (this.faults.size === 0) return;
    return this.hinder(
      call,
      (spec) => spec.call === call.name || spec.ioctl?.some((name) => name === call.name) === true,
    );
  }

  control(id: number, access: ControlAccess, call: Call): void | Promise<void> {
    if (this.faults.size === 0) return;
    return this.hinder(call, (spec) => spec.control === id && (spec.access ?? access) === access);
  }

  allocate(): void {
    for (const fault of this.faults) if (fault.spec.allocation && fault.strike()) this.refuse(fault, 'ENOMEM');
  }

  stream(stream: StreamInfo): StreamInterference {
    if (stream.format.meta) return { plan() {}, finished() {}, stop() {} };
    const release = this.bus?.claim(stream);
    const synced = this.group?.join();
    for (const fault of this.faults) fault.streamStarted();
    return {
      timing: synced,
      plan: (frame) => {
        applyQuirks(this.quirks, stream, frame);
        if (synced) {
          if (!synced.takes(frame.timestamp)) return void (frame.outcome = 'skip');
        } else if (this.quirks.triggered) {
          if (this.triggers === 0) return void (frame.outcome = 'skip');
          this.triggers--;
        }
        for (const fault of this.faults) {
          if (hasTarget(fault.spec) || !fault.strike()) continue;
          if (fault.spec.unplug) return this.unplug(fault.spec.replugAfter);
          fault.damage(frame);
        }
      },
      finished: (frame) => {
        synced?.finished(frame);
        for (const fault of this.faults) fault.frameTaken();
      },
      stop() {
        release?.();
        synced?.leave();
      },
    };
  }

  private async hinder(call: Call, matches: (spec: FaultSpec) => boolean): Promise<void> {
    for (const fault of [...this.faults]) {
      if (!matches(fault.spec) || !fault.strike()) continue;
      await call.delay(fault.spec.delay ?? 0);
      this.refuse(fault);
    }
  }

  private refuse({ id, spec }: Fault, fallback?: FaultSpec['errno']): void {
    if (spec.unplug) this.unplug(spec.replugAfter);
    const errno = spec.errno ?? (spec.unplug ? 'ENODEV' : fallback);
    if (errno) throw new ErrnoError(errno, `injected by fault ${id}`, { reason: 'FAULT' });
  }
}
