import {
  AudioMode,
  checkOnly,
  ErrnoError,
  Standard,
  Subchannels,
  TV_TUNER_CAPABILITY,
  type NodePart,
  type Operations,
} from '../../../driver-kit/index.js';

/** In units of 62.5 kHz. */
const MHZ = 16;
const LOWEST = 44 * MHZ;
const HIGHEST = 958 * MHZ;
const FIRST_CHANNEL = 43.25 * MHZ;
const CHANNEL_SPACING = 6 * MHZ;

export type Reception = 'colour' | 'grey' | 'noise';

const SIGNAL: Record<Reception, number> = { colour: 0xffff, grey: 0x8000, noise: 0 };

/** A TV tuner with a station every 6 MHz: in colour within 0.25 MHz of one, and in grey within 1 MHz. */
export class Tuner implements NodePart {
  private frequency = 175.25 * MHZ;
  private audioMode: number = AudioMode.STEREO;

  /** `input` tells of the current input, which need not be the tuner's. */
  constructor(private readonly input: () => { reception: Reception; standard: bigint }) {}

  readonly operations: Operations = {
    G_TUNER: ({ index }) => {
      checkOnly('tuner', index);
      const { audioMode } = this;
      const { reception, standard } = this.input();
      return {
        tuner: {
          name: 'TV Tuner',
          capability: TV_TUNER_CAPABILITY,
          rangeLow: LOWEST,
          rangeHigh: HIGHEST,
          audioMode,
          signal: SIGNAL[reception],
          afc: reception === 'grey' ? this.offset : 0,
          receivedSubchannels: { colour: this.sound(standard), grey: Subchannels.MONO, noise: 0 }[reception],
        },
      };
    },
    S_TUNER: ({ index, audioMode }) => {
      checkOnly('tuner', index);
      if (audioMode > AudioMode.LANG1_LANG2) throw new ErrnoError('EINVAL', `there is no audio mode ${audioMode}`);
      this.audioMode = audioMode;
    },
    G_FREQUENCY: ({ tuner }) => {
      checkOnly('tuner', tuner);
      return { frequency: this.frequency };
    },
    S_FREQUENCY: ({ tuner, frequency }) => {
      checkOnly('tuner', tuner);
      this.frequency = Math.min(Math.max(frequency, LOWEST), HIGHEST);
    },
  };

  get reception(): Reception {
    const distance = Math.abs(this.offset);
    return distance <= MHZ / 4 ? 'colour' : distance <= MHZ ? 'grey' : 'noise';
  }

  /** The stations take turns at each kind of sound. */
  private sound(standard: bigint): number {
    const { MONO, STEREO, SAP, LANG1, LANG2 } = Subchannels;
    const kinds = standard & Standard.NTSC_M ? [MONO, STEREO, MONO | SAP, STEREO | SAP] : [MONO, STEREO, LANG1 | LANG2];
    return kinds[Math.floor(this.frequency / CHANNEL_SPACING) % kinds.length] ?? MONO;
  }

  /** From the nearest station. */
  private get offset(): number {
    const above = this.frequency - FIRST_CHANNEL;
    return above - Math.round(above / CHANNEL_SPACING) * CHANNEL_SPACING;
  }
}
