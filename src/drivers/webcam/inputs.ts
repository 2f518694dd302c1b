import {
  ErrnoError,
  InputCapability,
  InputType,
  Standard,
  standardTiming,
  type Fraction,
  type Operations,
} from '../../driver-kit/index.js';
import type { NodeSettings } from './settings.js';

export interface InputsListener {
  /** Throws if the picture may not change now. */
  checkIdle(): void;
  standardChanged(): void;
}

/** The heights of a frame and of a field, with 525 lines and with 625. */
const HEIGHTS = [
  [480, 576],
  [240, 288],
];

/** A node's inputs, and the TV standard of an analogue one. */
export class Inputs {
  /** Zero, if it has none. */
  readonly standards: bigint;
  private readonly list: NonNullable<NodeSettings['inputs']>;
  private index: number;
  private standard: bigint;

  constructor(
    { input, inputs, standards, default: initial }: NodeSettings,
    private readonly listener: InputsListener,
  ) {
    this.list = inputs ?? [{ name: input ?? 'Camera 1', status: 0 }];
    this.standards = standards.reduce((all, each) => all | each, 0n);
    this.index = initial.input ?? 0;
    this.standard = standards[0] ?? 0n;
  }

  /** The frame period that the standard dictates. */
  get interval(): Fraction | undefined {
    return this.standard ? standardTiming(this.standard).framePeriod : undefined;
  }

  /** What becomes of a picture's height under the standard. */
  heightOf(height: number): number {
    const pair = this.standard ? HEIGHTS.find((each) => each.includes(height)) : undefined;
    return pair?.[this.standard & Standard.LINES_525_60 ? 0 : 1] ?? height;
  }

  get operations(): Operations {
    return {
      ...(this.list.length > 0 && this.inputOperations()),
      ...(this.standards > 0n && this.standardOperations()),
    };
  }

  private inputOperations(): Operations {
    const { list, standards } = this;
    const at = (index: number) => {
      const input = list[index];
      if (!input) throw new ErrnoError('EINVAL', `there is no input ${index}`);
      return input;
    };
    const capabilities = standards ? InputCapability.STD : 0;
    return {
      ENUMINPUT: ({ index }) => ({ input: { index, type: InputType.CAMERA, standards, capabilities, ...at(index) } }),
      G_INPUT: () => ({ index: this.index }),
      S_INPUT: ({ index }) => {
        at(index);
        this.index = index;
      },
    };
  }

  private standardOperations(): Operations {
    return {
      G_STD: () => ({ id: this.standard }),
      S_STD: ({ id }) => {
        if (id === this.standard) return;
        this.listener.checkIdle();
        this.standard = id;
        this.listener.standardChanged();
      },
    };
  }
}
