import { isDeepStrictEqual } from 'node:util';
import {
  checkOnly,
  Cid,
  ControlSet,
  DvCapability,
  DvStandard,
  DvTimings,
  ErrnoError,
  EventType,
  InputCapability,
  InputStatus,
  InputType,
  matchName,
  quote,
  singleInput,
  sourceChangeRules,
  suggest,
  type Device,
  type NodePart,
  type Operations,
  type SubscriptionRequest,
  type SubscriptionRules,
  flawOfTimings,
  receiverEdid,
  sameTimings,
} from '../../driver-kit/index.js';
import { EdidMemory } from './edid.js';
import { identify, namedModes, standardModes } from './modes.js';
import { signalNames, type HdmiSettings } from './settings.js';

type Signal = DvTimings | 'none' | 'unstable';

const LEAST = { minWidth: 640, minHeight: 350 };

export interface ReceiverListener {
  /** Throws if the timings may not change now. */
  checkIdle(): void;
  timingsChanged(): void;
  signalChanged(): void;
}

/** The HDMI input: what is on the cable, and the timings that the receiver is set to. It never follows by itself. */
export class Receiver implements NodePart {
  readonly operations: Operations;
  readonly controls: ControlSet;
  timings: DvTimings;
  private readonly limits: typeof LEAST & {
    maxWidth: number;
    maxHeight: number;
    minPixelClock: bigint;
    maxPixelClock: bigint;
  };
  private readonly modes: readonly DvTimings[];
  private readonly edid: EdidMemory;
  private sent: Signal;
  /** What reaches the receiver: a source sends nothing while the hotplug line is low. */
  private seen: Signal;

  constructor(
    device: Device,
    private readonly settings: HdmiSettings,
    private readonly listener: ReceiverListener,
  ) {
    const { limits } = device;
    const others = settings.controls.filter(({ id }) => id !== Cid.DV_RX_POWER_PRESENT);
    this.controls = new ControlSet([...others, { id: Cid.DV_RX_POWER_PRESENT, max: 1 }]);
    limits.checkPicture({ width: LEAST.minWidth });
    // Even, so that rounding a size up for a subsampled format stays within it.
    const most = (side: number): number => Math.min(side, limits.pictureSize) & ~1;
    this.limits = {
      ...LEAST,
      maxWidth: most(settings.maxSize.width),
      maxHeight: most(settings.maxSize.height),
      minPixelClock: BigInt(settings.minPixelClock),
      maxPixelClock: BigInt(settings.maxPixelClock),
    };
    this.modes = standardModes.filter((timings) => this.takes(timings));
    const edid = settings.edid ?? receiverEdid(device.card, this.modes);
    this.edid = new EdidMemory(edid, settings.edidBlocks, () => this.update());
    const sent = (this.sent = signalOf(settings.signal));
    this.seen = this.edid.present ? sent : 'none';
    const set = signalOf(settings.timings ?? sent);
    this.timings = typeof set === 'object' && this.takes(set) ? set : (this.modes[0] ?? DvTimings.create());
    if (settings.timings && set !== this.timings)
      throw new ErrnoError('EINVAL', "the key timings is outside the receiver's limits");
    this.update();
    this.operations = { ...singleInput(settings.input), ...this.edid.operations, ...this.timingOperations() };
  }

  /** Whether the signal is the one that the receiver is set to. */
  get locked(): boolean {
    return typeof this.seen === 'object' && sameTimings(this.seen, this.timings);
  }

  setSignal(signal: string | DvTimings): void {
    this.sent = signalOf(signal);
    this.update();
  }

  subscribe({ type, id }: SubscriptionRequest): SubscriptionRules | undefined {
    return type === EventType.SOURCE_CHANGE && id === 0 ? sourceChangeRules : undefined;
  }

  private update(): void {
    this.controls.assign(Cid.DV_RX_POWER_PRESENT, this.sent === 'none' ? 0 : 1);
    const seen = this.edid.present ? this.sent : 'none';
    if (isDeepStrictEqual(seen, this.seen)) return;
    this.seen = seen;
    this.listener.signalChanged();
  }

  private takes({ width, height, pixelClock }: DvTimings): boolean {
    const { minWidth, maxWidth, minHeight, maxHeight, minPixelClock, maxPixelClock } = this.limits;
    const within = <T>(value: T, min: T, max: T): boolean => value >= min && value <= max;
    return (
      within(width, minWidth, maxWidth) &&
      within(height, minHeight, maxHeight) &&
      within(pixelClock, minPixelClock, maxPixelClock)
    );
  }

  private get status(): number {
    if (this.seen === 'none')
      return this.settings.noSignalStatus ?? InputStatus.NO_SIGNAL | (this.sent === 'none' ? InputStatus.NO_POWER : 0);
    return this.seen === 'unstable' || !this.takes(this.seen) ? InputStatus.NO_H_LOCK | InputStatus.NO_SYNC : 0;
  }

  private timingOperations(): Operations {
    const outside = ({ width, height, pixelClock }: DvTimings): string =>
      `${width}x${height} at ${Number(pixelClock) / 1e6} MHz is outside the receiver's limits`;
    return {
      ENUMINPUT: ({ index }) => {
        checkOnly('input', index);
        const capabilities = InputCapability.DV_TIMINGS;
        return {
          input: { index, name: this.settings.input, type: InputType.CAMERA, capabilities, status: this.status },
        };
      },
      DV_TIMINGS_CAP: () => ({
        ...this.limits,
        standards: DvStandard.CEA861 | DvStandard.DMT | DvStandard.CVT | DvStandard.GTF,
        capabilities: Object.values(DvCapability).reduce<number>((all, bit) => all | bit, 0),
      }),
      ENUM_DV_TIMINGS: ({ index }) => {
        const timings = this.modes[index];
        if (!timings) throw new ErrnoError('EINVAL', `there is no mode ${index}`);
        return { timings };
      },
      G_DV_TIMINGS: () => ({ timings: this.timings }),
      QUERY_DV_TIMINGS: () => {
        const timings = this.seen;
        if (timings === 'none')
          throw new ErrnoError(
            'ENOLINK',
            this.sent === 'none' ? 'there is no signal' : 'with no EDID, the source sends nothing',
          );
        if (timings === 'unstable') throw new ErrnoError('ENOLCK', 'the signal is unstable');
        if (!this.takes(timings)) throw new ErrnoError('ERANGE', outside(timings), { details: { timings } });
        return { timings };
      },
      S_DV_TIMINGS: (requested) => {
        const timings = checked(requested.timings ?? DvTimings.create());
        if (!this.takes(timings)) throw new ErrnoError('EINVAL', outside(timings));
        if (!sameTimings(timings, this.timings)) this.listener.checkIdle();
        this.timings = timings;
        this.listener.timingsChanged();
        return { timings };
      },
    };
  }
}

function signalOf(given: string | DvTimings): Signal {
  if (typeof given === 'object') return checked(given);
  const name = matchName(given, signalNames) ?? '';
  const signal = name === 'none' || name === 'unstable' ? name : namedModes.get(name);
  if (!signal) throw new ErrnoError('EINVAL', `unknown signal ${quote(given)}: ${suggest(given, signalNames)}`);
  return signal;
}

function checked(timings: DvTimings): DvTimings {
  const flaw = flawOfTimings(timings);
  if (flaw) throw new ErrnoError('EINVAL', flaw);
  return identify(timings);
}
