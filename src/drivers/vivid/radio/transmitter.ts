import {
  Capability,
  checkOnly,
  Cid,
  ControlSet,
  ErrnoError,
  NodeDirection,
  Poll,
  RDS_BLOCK_SIZE,
  spanOf,
  Subchannels,
  TunerCapability,
  type ControlSpec,
  type NodePart,
  type RdsStation,
} from '../../../driver-kit/index.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { VividCid } from '../controls.js';
import { BANDS, FM, RDS_BLOCKS, type Air } from './air.js';
import { assignText, BlockIo, rdsModeControl } from './block-io.js';

const TEXT = 'This radio text comes from the vivid transmitter: write your own';
/** In the order of the decoder identification's bits. */
const DECODER = [Cid.RDS_TX_MONO_STEREO, Cid.RDS_TX_ARTIFICIAL_HEAD, Cid.RDS_TX_COMPRESSED, Cid.RDS_TX_DYNAMIC_PTY];
/** V4L2_RDS_BLOCK_*. */
const Block = { MASK: 0x7, INVALID: 0x7, ERROR: 0x80 };

const SPECS: ControlSpec[] = [
  rdsModeControl(VividCid.TX_RDS_MODE, 'Tx', 1),
  { id: Cid.RDS_TX_PI, max: 0xffff, default: 0x8088 },
  { id: Cid.RDS_TX_PTY, max: 31, default: 3 },
  { id: Cid.RDS_TX_PS_NAME, max: 8, step: 8 },
  { id: Cid.RDS_TX_RADIO_TEXT, max: 128, step: 64 },
  ...DECODER.map((id) => ({ id, default: id === Cid.RDS_TX_MONO_STEREO ? 1 : 0 })),
  { id: Cid.RDS_TX_TRAFFIC_ANNOUNCEMENT },
  { id: Cid.RDS_TX_TRAFFIC_PROGRAM, default: 1 },
  { id: Cid.RDS_TX_MUSIC_SPEECH, default: 1 },
];

/** The receiver's control for each of the transmitter's. */
const COUNTERPARTS = new Map([
  [Cid.RDS_TX_PTY, Cid.RDS_RX_PTY],
  [Cid.RDS_TX_PS_NAME, Cid.RDS_RX_PS_NAME],
  [Cid.RDS_TX_RADIO_TEXT, Cid.RDS_RX_RADIO_TEXT],
  [Cid.RDS_TX_TRAFFIC_ANNOUNCEMENT, Cid.RDS_RX_TRAFFIC_ANNOUNCEMENT],
  [Cid.RDS_TX_TRAFFIC_PROGRAM, Cid.RDS_RX_TRAFFIC_PROGRAM],
  [Cid.RDS_TX_MUSIC_SPEECH, Cid.RDS_RX_MUSIC_SPEECH],
]);

/** The radio transmitter. The card's receiver hears it, with its RDS. */
export function transmitterNode(chassis: Chassis, air: Air): NodePlan {
  const usesControls = () => controls.get(VividCid.TX_RDS_MODE).value === 1;
  const io = new BlockIo(chassis.device.clock, usesControls);
  const controls: ControlSet = new ControlSet(SPECS, {
    include: [chassis.sampleControls, chassis.audioControls],
    changed({ id, current }) {
      const counterpart = COUNTERPARTS.get(id);
      if (counterpart) air.sent?.(counterpart, current);
      io.modeChanged();
    },
  });
  assignText(controls, Cid.RDS_TX_PS_NAME, 'VIVID-TX');
  assignText(controls, Cid.RDS_TX_RADIO_TEXT, TEXT);
  const written = Buffer.alloc(RDS_BLOCKS * RDS_BLOCK_SIZE);
  air.transmitted = (isSecond) => (usesControls() ? stationOf(controls, isSecond) : written);

  const part: NodePart = {
    operations: {
      ...air.operations('transmitter'),
      G_MODULATOR({ index }) {
        checkOnly('modulator', index);
        const capability =
          FM.capability |
          TunerCapability.RDS |
          (usesControls() ? TunerCapability.RDS_CONTROLS : TunerCapability.RDS_BLOCK_IO);
        return {
          modulator: {
            name: 'AM/FM/SW Transmitter',
            capability,
            ...spanOf(BANDS),
            transmittedSubchannels: air.subchannels,
          },
        };
      },
      S_MODULATOR({ index, transmittedSubchannels }) {
        checkOnly('modulator', index);
        if (transmittedSubchannels & ~(Subchannels.MONO | Subchannels.STEREO | Subchannels.RDS))
          throw new ErrnoError('EINVAL', 'the modulator has only mono, stereo and RDS');
        air.subchannels = transmittedSubchannels;
        io.wake();
      },
    },
    poll: () => Poll.OUT | Poll.WRNORM,
    async write(data, call) {
      io.checkMode();
      if (data.length < RDS_BLOCK_SIZE) throw new ErrnoError('EINVAL', `an RDS block has ${RDS_BLOCK_SIZE} bytes`);
      const blocks = await io.take(
        Math.floor(data.length / RDS_BLOCK_SIZE),
        () => (air.subchannels & Subchannels.RDS) !== 0,
        call,
      );
      for (const [index, block] of blocks.entries()) {
        const [low = 0, high = 0, kind = 0] = data.subarray(index * RDS_BLOCK_SIZE);
        if (air.isLooped && (kind & Block.MASK) !== Block.INVALID && !(kind & Block.ERROR))
          written.set([low, high, kind & Block.MASK], (block % RDS_BLOCKS) * RDS_BLOCK_SIZE);
      }
      return blocks.length * RDS_BLOCK_SIZE;
    },
  };
  return {
    kind: 'radio',
    name: 'rad-tx',
    direction: NodeDirection.TRANSMIT,
    capabilities: Capability.MODULATOR | Capability.RDS_OUTPUT,
    parts: [part, io, controls],
  };
}

function stationOf(controls: ControlSet, isSecond: boolean): RdsStation {
  const value = (id: number) => controls.get(id).value;
  const text = (id: number) => {
    const { current } = controls.get(id);
    return typeof current === 'bigint' ? '' : (current.toString('latin1').split('\0')[0] ?? '');
  };
  const texts = text(Cid.RDS_TX_RADIO_TEXT);
  return {
    id: value(Cid.RDS_TX_PI),
    type: value(Cid.RDS_TX_PTY),
    name: text(Cid.RDS_TX_PS_NAME),
    text: (isSecond && texts.slice(64)) || texts.slice(0, 64),
    trafficProgramme: value(Cid.RDS_TX_TRAFFIC_PROGRAM) === 1,
    trafficAnnouncement: value(Cid.RDS_TX_TRAFFIC_ANNOUNCEMENT) === 1,
    speech: value(Cid.RDS_TX_MUSIC_SPEECH) === 0,
    decoder: DECODER.reduce((bits, id, bit) => bits | (value(id) << bit), 0),
  };
}
