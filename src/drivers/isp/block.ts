import {
  PadFlag,
  type ControlSpec,
  type Fraction,
  type Picture,
  type Shot,
  type Subdev,
} from '../../driver-kit/index.js';

/** What one stream gets from a source pad, in that pad's active format. */
export interface Frames {
  frame(shot: Shot): Promise<Picture>;
  warmUp(): Promise<void>;
  close(): void;
}

/** A sub-device that makes pictures. */
export interface Producer {
  readonly subdev: Subdev;
  readonly interval: Fraction;
  open(): Frames;
}

/** A sub-device that changes the pictures on their way from its sink to its source. */
export interface Filter {
  readonly subdev: Subdev;
  process(picture: Picture): Promise<Picture>;
}

export type Block = Producer | Filter;

export const DEFAULT_INTERVAL: Fraction = { numerator: 1, denominator: 60 };

export const SINK = 0;
export const SOURCE = 1;

/** vimc's private controls keep their ids, so that scripts find them. */
export const PrivateCid = { TEST_PATTERN: 0x00f0f000, MEAN_WINDOW: 0x00f0f001, SHOW_INFORMATION: 0x00f0f002 } as const;
export const privateClass: ControlSpec = { id: 0x00f00001, name: 'VIMC Controls', type: 'class' };

export function sinkFlags({ mustConnect }: { mustConnect?: boolean | undefined }): number {
  return PadFlag.SINK | (mustConnect ? PadFlag.MUST_CONNECT : 0);
}
