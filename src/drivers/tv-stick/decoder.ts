import {
  AUDIO_CAP_STEREO,
  AudioMode,
  checkOnly,
  ErrnoError,
  InputCapability,
  InputStatus,
  InputType,
  nearestFrequency,
  Standard,
  standardTiming,
  Subchannels,
  TV_TUNER_CAPABILITY,
  type BufferQueue,
  type Fraction,
  type NodePart,
  type Operations,
} from '../../driver-kit/index.js';
import { TV_BAND, type TvStation, type TvStickSettings } from './settings.js';
import type { TunerOwner } from './tuner-owner.js';

/** The hertz in one of the API's units. */
const UNIT = 62_500;
/** A station is received within this many hertz. */
const REACH = 1e6;
const INPUTS = ['Television', 'Composite'];
const AUDIO_INPUTS = ['Television', 'Line In'];

export const TV_STANDARDS = Standard.NTSC | Standard.PAL | Standard.SECAM;

/** The TV side of the tuner, and the video decoder: the state that the video and VBI nodes share. */
export class Decoder implements NodePart {
  readonly operations: Operations = { ...this.inputOperations(), ...this.tunerOperations() };
  /** Those whose formats follow from the standard. */
  readonly queues: BufferQueue[] = [];
  private standard: bigint;
  private input = 0;
  private audioInput = 0;
  private audioMode: number = AudioMode.STEREO;
  private hertz: number;

  constructor(
    private readonly settings: TvStickSettings,
    private readonly owner: TunerOwner,
  ) {
    this.standard = Standard[settings.standard];
    this.hertz = Math.round((settings.stations[0]?.frequency ?? TV_BAND.rangeLow) / UNIT) * UNIT;
  }

  get is525(): boolean {
    return standardTiming(this.standard).frameLines === 525;
  }

  get interval(): Fraction {
    return standardTiming(this.standard).framePeriod;
  }

  /** What the decoder locks to. Undefined: noise. The composite input always has the device's source. */
  get programme(): Pick<TvStation, 'pattern' | 'captions'> | undefined {
    if (this.input > 0) return { captions: [] };
    const { station } = this;
    return station && Standard[station.standard] & this.standard ? station : undefined;
  }

  private get station(): TvStation | undefined {
    const distance = ({ frequency }: TvStation): number => Math.abs(frequency - this.hertz);
    return this.settings.stations
      .filter((each) => distance(each) <= REACH)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  private checkIdle(): void {
    for (const queue of this.queues) queue.checkIdle();
  }

  private inputOperations(): Operations {
    const audioAt = (index: number) => ({
      index,
      name: nameAt(AUDIO_INPUTS, 'audio input', index),
      capability: AUDIO_CAP_STEREO,
    });
    return {
      ENUMINPUT: ({ index }) => {
        const lost = this.station ? InputStatus.NO_H_LOCK : InputStatus.NO_SIGNAL;
        return {
          input: {
            index,
            name: nameAt(INPUTS, 'input', index),
            type: index === 0 ? InputType.TUNER : InputType.CAMERA,
            audioSet: 2 ** AUDIO_INPUTS.length - 1,
            standards: TV_STANDARDS,
            capabilities: InputCapability.STD,
            status: index === this.input && !this.programme ? lost : 0,
          },
        };
      },
      G_INPUT: () => ({ index: this.input }),
      S_INPUT: ({ index }) => {
        this.owner.check('TV');
        nameAt(INPUTS, 'input', index);
        if (index !== this.input) this.input = this.audioInput = index;
      },
      ENUMAUDIO: ({ index }) => ({ audio: audioAt(index) }),
      G_AUDIO: () => ({ audio: audioAt(this.audioInput) }),
      S_AUDIO: ({ index }) => void (this.audioInput = audioAt(index).index),
      G_STD: () => ({ id: this.standard }),
      S_STD: ({ id }) => {
        this.owner.check('TV');
        if (id === this.standard) return;
        this.checkIdle();
        // A set with both line counts means its first family.
        this.standard = [Standard.NTSC, Standard.PAL, Standard.SECAM].map((family) => family & id).find(Boolean) ?? id;
      },
      QUERYSTD: () => {
        this.owner.check('TV');
        if (this.input > 0) return { id: this.standard };
        return { id: this.station ? Standard[this.station.standard] : 0n };
      },
    };
  }

  private tunerOperations(): Operations {
    return {
      G_TUNER: ({ index }) => {
        checkOnly('tuner', index);
        const { station, audioMode } = this;
        const error = station ? this.hertz - station.frequency : 0;
        return {
          tuner: {
            name: 'TV Tuner',
            capability: TV_TUNER_CAPABILITY,
            rangeLow: TV_BAND.rangeLow / UNIT,
            rangeHigh: TV_BAND.rangeHigh / UNIT,
            audioMode,
            signal: station ? Math.round(0xffff * (1 - Math.abs(error) / (2 * REACH))) : 0,
            afc: Math.trunc(error / UNIT),
            receivedSubchannels: station ? Subchannels.MONO | Subchannels.STEREO : 0,
          },
        };
      },
      S_TUNER: ({ index, audioMode }) => {
        this.owner.check('TV');
        checkOnly('tuner', index);
        if (audioMode > AudioMode.LANG1_LANG2) throw new ErrnoError('EINVAL', `there is no audio mode ${audioMode}`);
        this.audioMode = audioMode;
      },
      G_FREQUENCY: ({ tuner }) => {
        checkOnly('tuner', tuner);
        return { frequency: this.hertz / UNIT };
      },
      S_FREQUENCY: ({ tuner, frequency }) => {
        this.owner.check('TV');
        checkOnly('tuner', tuner);
        this.hertz = nearestFrequency([TV_BAND], frequency * UNIT);
      },
    };
  }
}

function nameAt(names: readonly string[], what: string, index: number): string {
  const name = names[index];
  if (!name) throw new ErrnoError('EINVAL', `there is no ${what} ${index}`);
  return name;
}
