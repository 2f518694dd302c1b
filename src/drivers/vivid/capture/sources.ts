/** What is sent to each input, as its controls say. */
import {
  clocksPerFrame,
  Standard,
  timingPresets,
  type ControlSpec,
  type DvTimings,
} from '../../../driver-kit/index.js';
import { VividCid } from '../controls.js';
import type { InputKind } from '../settings.js';
import type { Connectors } from '../video/connectors.js';
import { FIRST_TIMINGS } from '../video/signal.js';

/** The items of both signal mode controls. */
export const SignalMode = { CURRENT: 0, NO_SIGNAL: 1, NO_LOCK: 2, OUT_OF_RANGE: 3, SELECTED: 4, CYCLE: 5 } as const;
/** The items of both aspect ratio controls. */
export const Aspect = { SOURCE: 0, FOUR_BY_THREE: 1, FOURTEEN_BY_NINE: 2, WIDE: 3, ANAMORPHIC: 4 } as const;
/** The first items of "Is Connected To". The outputs follow. */
export const Cable = { GENERATOR: 0, NONE: 1, FIRST_OUTPUT: 2 } as const;

const ASPECTS = ['Source Width x Height', '4x3', '14x9', '16x9', '16x9 Anamorphic'];

/** In the order of the menu. */
export const DETECTED_STANDARDS = new Map([
  ['NTSC-M', 0x1000n],
  ['NTSC-M-JP', 0x2000n],
  ['NTSC-M-KR', 0x8000n],
  ['NTSC-443', 0x4000n],
  ['PAL-BGH', 0xfn],
  ['PAL-I', 0x10n],
  ['PAL-DK', 0xe0n],
  ['PAL-M', 0x100n],
  ['PAL-N', 0x200n],
  ['PAL-Nc', 0x400n],
  ['PAL-60', 0x800n],
  ['SECAM-BGH', 0xd_0000n],
  ['SECAM-DK', 0x32_0000n],
  ['SECAM-L', 0x40_0000n],
  ['SECAM-Lc', 0x80_0000n],
]);

/** The state of one input. The controls change that of the current one. */
export class Source {
  standard: bigint = Standard.PAL;
  timings: DvTimings = FIRST_TIMINGS;
  /** `chosen` is an item of the menu beside the mode, and `cycled` counts the queries. */
  readonly analogue = { mode: SignalMode.CURRENT as number, chosen: 0, cycled: 0, aspect: Aspect.SOURCE as number };
  readonly digital = { ...this.analogue };
  cable: number = Cable.GENERATOR;
  /** Above the least of its range. */
  brightness = 128;
}

export const analogueControls: ControlSpec[] = [
  {
    id: VividCid.SIGNAL_MODE,
    name: 'Standard Signal Mode',
    menu: ['Current Standard', 'No Signal', 'No Lock', '', 'Selected Standard', 'Cycle Through All Standards'],
  },
  { id: VividCid.STANDARD, name: 'Standard', menu: [...DETECTED_STANDARDS.keys()], cluster: VividCid.SIGNAL_MODE },
];

export const standardAspectControl: ControlSpec = {
  id: VividCid.STANDARD_ASPECT,
  name: 'Standard Aspect Ratio',
  min: 1,
  menu: ASPECTS,
};

export const timingControls: ControlSpec[] = [
  {
    id: VividCid.TIMINGS_SIGNAL_MODE,
    name: 'DV Timings Signal Mode',
    menu: [
      'Current DV Timings',
      'No Signal',
      'No Lock',
      'Out of Range',
      'Selected DV Timings',
      'Cycle Through All DV Timings',
    ],
  },
  { id: VividCid.TIMINGS, name: 'DV Timings', menu: timingPresets.map(nameOf), cluster: VividCid.TIMINGS_SIGNAL_MODE },
  { id: VividCid.TIMINGS_ASPECT, name: 'DV Timings Aspect Ratio', menu: ASPECTS.slice(0, Aspect.ANAMORPHIC) },
];

function nameOf(timings: DvTimings): string {
  const { width, height, interlaced, pixelClock } = timings;
  return `${width}x${height}${interlaced ? 'i' : 'p'}${Math.floor(Number(pixelClock) / clocksPerFrame(timings))}`;
}

/** The inputs, as their parts see them. */
export interface Panel extends Connectors {
  readonly sources: readonly Source[];
  readonly source: Source;
  announce(isChanged: (kind: InputKind, index: number) => boolean): void;
}
