import {
  AudioMode,
  Capability,
  checkOnly,
  Cid,
  clamp,
  ControlSet,
  ErrnoError,
  inBand,
  Poll,
  RDS_BLOCK_SIZE,
  spanOf,
  Subchannels,
  TunerCapability,
  type Call,
  type ControlSpec,
  type IoctlArgument,
  type NodePart,
  type Operations,
  type RdsStation,
  type Segments,
} from '../../../driver-kit/index.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { toggle, VividCid } from '../controls.js';
import { AM, BANDS, blocksOf, FM, RDS_BLOCKS, REACH, type Air } from './air.js';
import { assignText, BlockIo, rdsModeControl } from './block-io.js';

const { HWSEEK_BOUNDED, HWSEEK_WRAP, HWSEEK_PROG_LIM, RDS, RDS_BLOCK_IO, RDS_CONTROLS } = TunerCapability;
/** By the item of Radio HW Seek Mode. */
const SEEKS = [HWSEEK_BOUNDED, HWSEEK_WRAP, HWSEEK_BOUNDED | HWSEEK_WRAP];

const RDS_SPECS: ControlSpec[] = [
  { id: Cid.RDS_RX_PTY, max: 31 },
  { id: Cid.RDS_RX_PS_NAME, max: 8, step: 8 },
  { id: Cid.RDS_RX_RADIO_TEXT, max: 64, step: 64 },
  { id: Cid.RDS_RX_TRAFFIC_ANNOUNCEMENT },
  { id: Cid.RDS_RX_TRAFFIC_PROGRAM },
  { id: Cid.RDS_RX_MUSIC_SPEECH, default: 1 },
];

const SPECS: ControlSpec[] = [
  { id: VividCid.SEEK_MODE, name: 'Radio HW Seek Mode', menu: ['Bounded', 'Wrap Around', 'Both'] },
  toggle(VividCid.SEEK_LIMITS, 'Radio Programmable HW Seek'),
  toggle(VividCid.RBDS, 'Generate RBDS Instead of RDS'),
  rdsModeControl(VividCid.RX_RDS_MODE, 'Rx', 0),
  { id: Cid.RDS_RECEPTION, default: 1 },
  ...RDS_SPECS,
];

export function receiverNode(chassis: Chassis, air: Air): NodePlan {
  const receiver = new Receiver(chassis, air);
  return {
    kind: 'radio',
    name: 'rad-rx',
    capabilities: Capability.RADIO | Capability.TUNER | Capability.RDS_CAPTURE | Capability.HW_FREQ_SEEK,
    parts: [receiver, receiver.io, receiver.controls],
  };
}

class Receiver implements NodePart {
  readonly operations: Operations;
  readonly controls: ControlSet;
  readonly io: BlockIo;
  private audioMode: number = AudioMode.STEREO;
  /** Which of its two texts the controls get from a station next. */
  private isSecond = false;

  constructor(
    chassis: Chassis,
    private readonly air: Air,
  ) {
    this.io = new BlockIo(chassis.device.clock, () => this.usesControls);
    this.controls = new ControlSet(SPECS, {
      include: [chassis.sampleControls, chassis.audioControls],
      changed: ({ id }) => (id === VividCid.RX_RDS_MODE ? this.modeChanged() : this.io.wake()),
    });
    this.modeChanged();
    air.retuned = () => this.refresh();
    air.sent = (id, value) => {
      if (!this.usesControls) return;
      if (typeof value === 'bigint') this.controls.assign(id, value);
      else assignText(this.controls, id, value);
    };
    this.operations = {
      ...air.operations('receiver'),
      G_TUNER: ({ index }) => {
        checkOnly('tuner', index);
        this.refresh();
        return { tuner: this.describe() };
      },
      S_TUNER: ({ index, audioMode }) => {
        checkOnly('tuner', index);
        this.audioMode = Math.min(audioMode, AudioMode.STEREO);
      },
      S_HW_FREQ_SEEK: (requested, call) => this.seek(requested, call),
    };
  }

  poll(): number {
    return Poll.IN | Poll.RDNORM;
  }

  async read(count: number, call: Call): Promise<Segments> {
    this.io.checkMode();
    if (count < RDS_BLOCK_SIZE) return [];
    const blocks = await this.io.take(
      Math.floor(count / RDS_BLOCK_SIZE),
      () => this.hasRds && Math.abs(this.air.offset) <= REACH / 4,
      call,
    );
    const cycles = [false, true].map((isSecond) =>
      blocksOf(this.air.station(isSecond, this.value(VividCid.RBDS) === 1)),
    );
    return blocks.map((block) => {
      const cycle = cycles[Math.floor(block / RDS_BLOCKS) % 2] ?? Buffer.alloc(RDS_BLOCK_SIZE);
      const start = ((block % RDS_BLOCKS) * RDS_BLOCK_SIZE) % cycle.length;
      return Buffer.from(cycle.subarray(start, start + RDS_BLOCK_SIZE));
    });
  }

  private get usesControls(): boolean {
    return this.value(VividCid.RX_RDS_MODE) === 1;
  }

  private get hasRds(): boolean {
    return this.value(Cid.RDS_RECEPTION) === 1 && this.isSent(Subchannels.RDS);
  }

  private isSent(subchannel: number): boolean {
    return !this.air.isLooped || (this.air.subchannels & subchannel) !== 0;
  }

  private value(id: number): number {
    return this.controls.get(id).value;
  }

  private describe() {
    const { offset, frequencies } = this.air;
    const signal = Math.max(0, 0xffff - Math.floor((Math.abs(offset) * 0xffff) / REACH));
    const isFm = frequencies.receiver >= FM.rangeLow;
    const sound = isFm && signal >= 0x8000 && this.isSent(Subchannels.STEREO) ? Subchannels.STEREO : Subchannels.MONO;
    const seeks = (SEEKS[this.value(VividCid.SEEK_MODE)] ?? 0) | (this.value(VividCid.SEEK_LIMITS) && HWSEEK_PROG_LIM);
    return {
      name: 'AM/FM/SW Receiver',
      capability: FM.capability | RDS | (this.usesControls ? RDS_CONTROLS : RDS_BLOCK_IO) | seeks,
      ...spanOf(BANDS),
      signal,
      afc: offset > REACH ? 0 : offset,
      receivedSubchannels:
        (Math.abs(offset) > REACH ? 0 : sound) | (this.hasRds && isFm && signal >= 0xc000 ? Subchannels.RDS : 0),
      audioMode: this.audioMode,
    };
  }

  private modeChanged(): void {
    this.isSecond = false;
    if (!this.usesControls) this.show({ id: 0, type: 0, text: '', speech: true });
    for (const { id } of RDS_SPECS) this.controls.get(id).activate(this.usesControls);
    this.io.modeChanged();
  }

  /** The RDS controls change when a program tunes, or asks for the tuner. */
  private refresh(): void {
    this.io.wake();
    const station = this.air.station(this.isSecond, this.value(VividCid.RBDS) === 1);
    if (!this.usesControls || Buffer.isBuffer(station)) return;
    this.show(station);
    if (!this.air.isLooped) this.isSecond = !this.isSecond;
  }

  private show({ type, name = '', text, trafficAnnouncement, trafficProgramme, speech }: RdsStation): void {
    const { controls } = this;
    controls.assign(Cid.RDS_RX_PTY, type);
    controls.assign(Cid.RDS_RX_TRAFFIC_ANNOUNCEMENT, trafficAnnouncement ? 1 : 0);
    controls.assign(Cid.RDS_RX_TRAFFIC_PROGRAM, trafficProgramme ? 1 : 0);
    controls.assign(Cid.RDS_RX_MUSIC_SPEECH, speech ? 0 : 1);
    assignText(controls, Cid.RDS_RX_PS_NAME, name);
    assignText(controls, Cid.RDS_RX_RADIO_TEXT, text);
  }

  /** As on Linux, it only tells whether there is a station to find, and the frequency stays. */
  private seek(
    { tuner, wrapAround, seekUpward, rangeLow, rangeHigh }: IoctlArgument<'S_HW_FREQ_SEEK'>,
    call: Call,
  ): void {
    const current = this.air.frequencies.receiver;
    checkOnly('tuner', tuner);
    if (!((SEEKS[this.value(VividCid.SEEK_MODE)] ?? 0) & (wrapAround ? HWSEEK_WRAP : HWSEEK_BOUNDED)))
      throw new ErrnoError('EINVAL', `the seek mode ${wrapAround ? 'does not wrap' : 'must wrap'} around`);
    if (!rangeLow !== !rangeHigh) throw new ErrnoError('EINVAL', 'a range to seek in needs both of its ends');
    if (call.nonBlocking) throw new ErrnoError('EAGAIN', 'a seek cannot be made without blocking');
    const band = BANDS.find((each) =>
      rangeLow ? rangeLow >= each.rangeLow && rangeHigh <= each.rangeHigh : inBand(each, current),
    );
    if (!band) throw new ErrnoError('EINVAL', 'the range to seek in is not within one band');
    const [low, high] = rangeLow ? [rangeLow, rangeHigh] : [band.rangeLow, band.rangeHigh];
    if (!this.value(VividCid.SEEK_LIMITS) && (low !== band.rangeLow || high !== band.rangeHigh))
      throw new ErrnoError('EINVAL', 'the receiver seeks only in whole bands');
    const spacing = band === AM ? 1600 : 16_000;
    const after = (from: number) =>
      spacing * (seekUpward ? Math.floor(from / spacing) + 1 : Math.ceil(from / spacing) - 1);
    const next = after(clamp(current, low, high));
    const isFound = seekUpward
      ? next <= high || (wrapAround && after(low) < current)
      : next >= low || (wrapAround && after(high) > current);
    if (!isFound) throw new ErrnoError('ENODATA', 'the seek found no station');
  }
}
