import {
  AudioMode,
  checkOnly,
  ErrnoError,
  inBand,
  nearestFrequency,
  Poll,
  spanOf,
  Subchannels,
  TunerCapability,
  type Band,
  type Call,
  type Clock,
  type DeviceNode,
  type Handle,
  type IoctlArgument,
  type NodePart,
  type Operations,
  type Segments,
  type Timer,
  RDS_BLOCK_SIZE,
  RDS_BLOCK_TIME,
  rdsCycle,
} from '../../driver-kit/index.js';
import { AM_BAND, FM_BAND, RADIO_BANDS, type RadioStation } from './settings.js';
import type { TunerOwner } from './tuner-owner.js';

/** The hertz in one of the API's units. */
const UNIT = 62.5;
/** How many RDS blocks wait for a reader before the oldest are lost. */
const RDS_BUFFER = 256;
const { LOW, HWSEEK_BOUNDED, HWSEEK_WRAP, HWSEEK_PROG_LIM, STEREO, RDS, RDS_BLOCK_IO } = TunerCapability;
const AM_CAPABILITY = LOW | HWSEEK_BOUNDED | HWSEEK_WRAP | HWSEEK_PROG_LIM;
const FM_CAPABILITY = AM_CAPABILITY | STEREO | RDS | RDS_BLOCK_IO;

const inUnits = ({ rangeLow, rangeHigh }: Band): Band => ({ rangeLow: rangeLow / UNIT, rangeHigh: rangeHigh / UNIT });

/** The radio node. A handle holds the tuner from when it first tunes or reads until it closes. */
export class Radio implements NodePart {
  readonly operations: Operations = {
    G_TUNER: ({ index }) => {
      checkOnly('tuner', index);
      const { station, audioMode } = this;
      const sound = this.band === FM_BAND ? Subchannels.STEREO : Subchannels.MONO;
      return {
        tuner: {
          name: 'AM/FM Radio',
          capability: FM_CAPABILITY,
          ...inUnits(spanOf(RADIO_BANDS)),
          audioMode,
          signal: station ? 0xffff : 0,
          receivedSubchannels: station ? sound | (this.rds ? Subchannels.RDS : 0) : 0,
        },
      };
    },
    S_TUNER: ({ index, audioMode }) => {
      this.owner.check('radio');
      checkOnly('tuner', index);
      this.audioMode = Math.min(audioMode, AudioMode.STEREO);
    },
    ENUM_FREQ_BANDS: ({ tuner, index }) => {
      checkOnly('tuner', tuner);
      const band = RADIO_BANDS[index];
      if (!band) throw new ErrnoError('EINVAL', `there is no band ${index}`);
      return {
        ...inUnits(band),
        modulation: band.modulation,
        capability: band === FM_BAND ? FM_CAPABILITY : AM_CAPABILITY,
      };
    },
    G_FREQUENCY: ({ tuner }) => {
      checkOnly('tuner', tuner);
      return { frequency: Math.round(this.hertz / UNIT) };
    },
    S_FREQUENCY: ({ tuner, frequency }, { handle }) => {
      checkOnly('tuner', tuner);
      this.owner.claim('radio', handle);
      this.tune(nearestFrequency(RADIO_BANDS, frequency * UNIT));
    },
    S_HW_FREQ_SEEK: (requested, call) => this.seek(requested, call),
  };

  private hertz = 0;
  private audioMode: number = AudioMode.STEREO;
  /** The cycle of the station's blocks, when the first came, and how many have been read or lost. */
  private rds: { cycle: Buffer; since: bigint; taken: number } | undefined;
  private node: DeviceNode | undefined;
  private timer: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly stations: readonly RadioStation[],
    private readonly owner: TunerOwner,
  ) {
    this.tune(stations[0]?.frequency ?? FM_BAND.rangeLow);
  }

  attach(node: DeviceNode): void {
    this.node = node;
  }

  release(handle: Handle): void {
    this.owner.release(handle);
  }

  /** Its open handles can no longer use the tuner, and must not keep it from the audio driver. */
  unregister(): void {
    this.timer?.cancel();
    for (const handle of this.node?.handles ?? []) this.owner.release(handle);
  }

  poll(events: number, { handle }: Call): number {
    if (!(events & (Poll.IN | Poll.RDNORM))) return 0;
    try {
      this.owner.claim('radio', handle);
    } catch {
      return Poll.ERR;
    }
    return this.waitingBlocks() > 0 ? Poll.IN | Poll.RDNORM : 0;
  }

  /** Whole RDS blocks. */
  async read(count: number, call: Call): Promise<Segments> {
    this.owner.claim('radio', call.handle);
    if (count < RDS_BLOCK_SIZE) return [];
    for (;;) {
      const blocks = Math.min(this.waitingBlocks(), Math.floor(count / RDS_BLOCK_SIZE));
      const { rds } = this;
      if (rds && blocks > 0) {
        return Array.from({ length: blocks }, () => {
          const at = (rds.taken++ * RDS_BLOCK_SIZE) % rds.cycle.length;
          return rds.cycle.subarray(at, at + RDS_BLOCK_SIZE);
        });
      }
      if (call.nonBlocking) throw new ErrnoError('EAGAIN', 'no RDS block is waiting');
      await call.wait(call.node.changed);
      call.node.checkRegistered();
    }
  }

  private get band(): (typeof RADIO_BANDS)[number] {
    return inBand(FM_BAND, this.hertz) ? FM_BAND : AM_BAND;
  }

  private get station(): RadioStation | undefined {
    return this.stations.find(({ frequency }) => Math.abs(frequency - this.hertz) < this.band.spacing);
  }

  private tune(hertz: number): void {
    this.hertz = hertz;
    const { station } = this;
    const sendsRds = station?.name !== undefined && this.band === FM_BAND;
    this.rds = sendsRds ? { cycle: rdsCycle(station), since: this.clock.now(), taken: 0 } : undefined;
    this.node?.changed.wake();
  }

  /** If there are none, it wakes the node's sleepers when the next is due. */
  private waitingBlocks(): number {
    const { rds, clock } = this;
    if (!rds) return 0;
    if (clock.kind === 'unpaced') return RDS_BUFFER;
    const received = Number((clock.now() - rds.since) / RDS_BLOCK_TIME);
    rds.taken = Math.max(rds.taken, received - RDS_BUFFER);
    if (received > rds.taken) return received - rds.taken;
    this.timer?.cancel();
    this.timer = clock.at(rds.since + BigInt(received + 1) * RDS_BLOCK_TIME, () => this.node?.changed.wake());
    return 0;
  }

  private seek(requested: IoctlArgument<'S_HW_FREQ_SEEK'>, call: Call): void {
    checkOnly('tuner', requested.tuner);
    if (call.nonBlocking) throw new ErrnoError('EAGAIN', 'a seek cannot be made without blocking');
    const given = { rangeLow: requested.rangeLow * UNIT, rangeHigh: requested.rangeHigh * UNIT };
    const range = requested.rangeLow === 0 && requested.rangeHigh === 0 ? this.band : given;
    const fits = (band: Band): boolean => inBand(band, range.rangeLow) && inBand(band, range.rangeHigh);
    if (range.rangeLow > range.rangeHigh || !RADIO_BANDS.some(fits))
      throw new ErrnoError('EINVAL', 'the range to seek in is not within one band');
    this.owner.claim('radio', call.handle);
    const direction = requested.seekUpward ? 1 : -1;
    const { station: current } = this;
    const inOrder = this.stations
      .filter(({ frequency }) => inBand(range, frequency))
      .sort((a, b) => direction * (a.frequency - b.frequency));
    // From outside the range, the seek starts at its nearer end.
    const ahead = inOrder.find((station) => station !== current && direction * (station.frequency - this.hertz) > 0);
    const found = ahead ?? (requested.wrapAround ? inOrder[0] : undefined);
    if (!found) throw new ErrnoError('ENODATA', 'the seek found no station');
    this.tune(found.frequency);
  }
}
