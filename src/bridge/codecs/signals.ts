import * as c from '../structs/signals.js';
import { ErrnoError } from '../../base/errors.js';
import { TunerType, type DvTimings } from '../../gen/v4l2d/v1/signal.js';
import type { Caller } from '../caller.js';
import { slicedCapability } from '../structs/formats.js';
import { bare, u32, u64, type ValueOf } from '../structs/layout.js';
import { codec, converted, direct } from './codec.js';

const EDID_BLOCK = 128;
const MOST_EDID_BLOCKS = 256;

const index = bare('index', u32);
const standardId = bare('id', u64);

function timingsToC(timings: DvTimings | undefined) {
  return { type: timings?.type, u: { bt: timings } };
}

function loadEdid({ blocks, address }: ValueOf<typeof c.edid>, caller: Caller): Promise<Buffer> {
  if (blocks > MOST_EDID_BLOCKS) throw new ErrnoError('EINVAL', `an EDID has at most ${MOST_EDID_BLOCKS} blocks`);
  return caller.copyFromUser(address, blocks * EDID_BLOCK);
}

export const signalCodecs = [
  converted('enumInputs', c.input, ({ input }) => input),
  direct('getInput', index),
  direct('setInput', index),
  converted('enumOutputs', c.output, ({ output }) => output),
  direct('getOutput', index),
  direct('setOutput', index),
  converted('enumAudio', c.audio, ({ audio }) => audio),
  converted('getAudio', c.audio, ({ audio }) => audio),
  direct('setAudio', c.audio),
  converted('enumAudioOutputs', c.audioOutput, ({ audio }) => audio),
  converted('getAudioOutput', c.audioOutput, ({ audio }) => audio),
  direct('setAudioOutput', c.audioOutput),
  direct('enumStandards', c.standard),
  direct('getStandard', standardId),
  direct('setStandard', standardId),
  direct('queryStandard', standardId),
  converted('getTuner', c.tuner, ({ tuner }) => tuner),
  direct('setTuner', c.tuner),
  converted('getModulator', c.modulator, ({ modulator }) => modulator),
  direct('setModulator', c.modulator),
  direct('getFrequency', c.frequency),
  direct('setFrequency', c.frequency),
  codec('enumFrequencyBands', c.frequencyBand, async (value, ioctl) => {
    const band = await ioctl.send(value);
    // The drivers of radios answer with a whole struct. For a TV tuner the core answers, member by member.
    if (value.type === TunerType.ANALOG_TV) return band;
    const isSdr = value.type === TunerType.SDR || value.type === TunerType.RF;
    // A software radio's first tuner is its converter, whichever type was asked for.
    const type = isSdr ? (value.tuner === 0 ? TunerType.SDR : TunerType.RF) : value.type;
    return { ...band, type, reserved: undefined };
  }),
  direct('seekFrequency', c.frequencySeek),
  codec('getSlicedVbiCapabilities', slicedCapability, async ({ type }, ioctl, _, reply) => {
    reply.fill(0);
    return { ...(await ioctl.send({ type })), type };
  }),

  converted('getDvTimings', c.dvTimings, ({ timings }) => timingsToC(timings)),
  codec('setDvTimings', c.dvTimings, async ({ type, u }, ioctl) =>
    timingsToC((await ioctl.send({ timings: { type, ...u.bt } })).timings),
  ),
  converted('queryDvTimings', c.dvTimings, ({ timings }) => timingsToC(timings)),
  converted('enumDvTimings', c.enumDvTimings, ({ timings }) => ({ timings: timingsToC(timings) })),
  converted('getDvTimingsCapabilities', c.dvTimingsCapability, (bt) => ({ type: 0, pad: 0, u: { bt } })),

  codec('getEdid', c.edid, async (value, ioctl, keep) => {
    const room = (await loadEdid(value, ioctl.caller)).length;
    // Drivers zero `reserved` before they refuse.
    keep({});
    const { blocks, edid } = await ioctl.send(value);
    ioctl.caller.copyToUser(value.address, edid.subarray(0, room));
    return { blocks };
  }),
  codec('setEdid', c.edid, async (value, ioctl, keep) => {
    const edid = await loadEdid(value, ioctl.caller);
    try {
      await ioctl.send({ ...value, edid });
      return undefined;
    } catch (error) {
      if (error instanceof ErrnoError) keep({ blocks: error.details.edidBlocks ?? value.blocks });
      throw error;
    }
  }),
];
