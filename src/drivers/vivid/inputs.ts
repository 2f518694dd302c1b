import {
  AUDIO_CAP_STEREO,
  Capability,
  ErrnoError,
  InputCapability,
  InputStatus,
  InputType,
  Standard,
  type ControlSet,
  type NodePart,
  type Operations,
} from '../../driver-kit/index.js';
import { SignalMode, VividCid } from './controls.js';
import { Tuner, type Reception } from './tuner.js';

export const inputKinds = ['webcam', 'tv', 'svideo'] as const;
export type InputKind = (typeof inputKinds)[number];

const NAMES: Record<InputKind, string> = { webcam: 'Webcam', tv: 'TV', svideo: 'S-Video' };
const AUDIO_INPUTS = ['TV', 'Line-In'];

export interface InputListener {
  /** Throws if the signal may not change now. */
  checkIdle(): void;
  /** The current input was `previous`. */
  switched(previous: number): void;
  standardChanged(): void;
}

/** The card's connectors, with their TV standards, audio inputs and tuner. */
export class Inputs implements NodePart {
  index = 0;
  readonly operations: Operations;
  private readonly tuner: Tuner | undefined;
  private readonly standards: bigint[];
  private audio: number;

  /** `card` is the card's number, as three digits. */
  constructor(
    readonly kinds: readonly InputKind[],
    private readonly card: string,
    private readonly controls: ControlSet,
    private readonly listener: InputListener,
  ) {
    this.standards = kinds.map(() => Standard.PAL);
    this.audio = this.kind === 'tv' ? 0 : 1;
    this.tuner = kinds.includes('tv') ? new Tuner() : undefined;
    this.operations = {
      ...this.inputOperations(),
      ...(this.hasAnalogue && this.analogueOperations()),
      ...this.tuner?.operations,
    };
  }

  get kind(): InputKind | undefined {
    return this.kinds[this.index];
  }

  /** The current input's TV standard, or 0 for a webcam. */
  get standard(): bigint {
    return this.kind === 'webcam' ? 0n : (this.standards[this.index] ?? 0n);
  }

  get capabilities(): number {
    return (this.tuner ? Capability.TUNER : 0) | (this.hasAnalogue ? Capability.AUDIO : 0);
  }

  get reception(): Reception {
    if (this.signalMode !== SignalMode.CURRENT) return 'noise';
    return (this.kind === 'tv' && this.tuner?.reception) || 'colour';
  }

  private get signalMode(): number {
    return this.kind === 'webcam' ? SignalMode.CURRENT : this.controls.get(VividCid.SIGNAL_MODE).value;
  }

  private get hasAnalogue(): boolean {
    return this.kinds.some((kind) => kind !== 'webcam');
  }

  private inputOperations(): Operations {
    return {
      ENUMINPUT: ({ index }) => {
        const kind = this.kindAt(index);
        const name = `${NAMES[kind]} ${this.card}-${this.kinds.slice(0, index).filter((other) => other === kind).length}`;
        const analogue = {
          standards: Standard.ALL,
          capabilities: InputCapability.STD,
          audioSet: 2 ** AUDIO_INPUTS.length - 1,
        };
        const type = kind === 'tv' ? InputType.TUNER : InputType.CAMERA;
        return { input: { index, name, type, status: this.statusOf(index), ...(kind !== 'webcam' && analogue) } };
      },
      G_INPUT: () => ({ index: this.index }),
      S_INPUT: ({ index }) => {
        const kind = this.kindAt(index);
        const previous = this.index;
        if (index === previous) return;
        this.listener.checkIdle();
        this.index = index;
        this.audio = kind === 'tv' ? 0 : 1;
        this.listener.switched(previous);
      },
    };
  }

  private analogueOperations(): Operations {
    const standard = () => {
      if (this.kind === 'webcam') throw new ErrnoError('ENODATA', 'the webcam input has no TV standard');
      return this.standard;
    };
    const audioAt = (index: number) => {
      const name = AUDIO_INPUTS[index];
      if (!name) throw new ErrnoError('EINVAL', `there is no audio input ${index}`);
      return { index, name, capability: AUDIO_CAP_STEREO };
    };
    const currentAudioAt = (index: number) => {
      if (this.kind === 'webcam') throw new ErrnoError('EINVAL', 'the webcam input has no audio');
      return audioAt(index);
    };
    return {
      G_STD: () => ({ id: standard() }),
      QUERYSTD: () => ({ id: this.reception === 'noise' ? 0n : standard() }),
      S_STD: ({ id }) => {
        if (id === standard()) return;
        this.listener.checkIdle();
        this.standards[this.index] = id;
        this.listener.standardChanged();
      },
      ENUMAUDIO: ({ index }) => ({ audio: audioAt(index) }),
      G_AUDIO: () => ({ audio: currentAudioAt(this.audio) }),
      S_AUDIO: ({ index }) => {
        this.audio = currentAudioAt(index).index;
      },
    };
  }

  private kindAt(index: number): InputKind {
    const kind = this.kinds[index];
    if (!kind) throw new ErrnoError('EINVAL', `there is no input ${index}`);
    return kind;
  }

  private statusOf(index: number): number {
    const flips =
      (this.controls.get(VividCid.SENSOR_HFLIP).value && InputStatus.HFLIP) |
      (this.controls.get(VividCid.SENSOR_VFLIP).value && InputStatus.VFLIP);
    if (index !== this.index) return flips;
    if (this.signalMode === SignalMode.NO_SIGNAL) return flips | InputStatus.NO_SIGNAL;
    return flips | { colour: 0, grey: InputStatus.COLOR_KILL, noise: InputStatus.NO_H_LOCK }[this.reception];
  }
}
