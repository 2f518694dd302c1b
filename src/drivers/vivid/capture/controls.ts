/** The controls of the video capture node that act on its picture. */
import { Colorspace, type ControlSpec } from '../../../driver-kit/index.js';
import { level, toggle, VividCid } from '../controls.js';

const PATTERNS = [
  ...['75% Colorbar', '100% Colorbar', 'CSC Colorbar', 'Horizontal 100% Colorbar', '100% Color Squares'],
  ...['100% Black', '100% White', '100% Red', '100% Green', '100% Blue'],
  ...['16x16 Checkers', '2x2 Checkers', '1x1 Checkers', '2x2 Red/Green Checkers', '1x1 Red/Green Checkers'],
  ...['Alternating Hor Lines', 'Alternating Vert Lines'],
  ...['One Pixel Wide Cross', 'Two Pixels Wide Cross', 'Ten Pixels Wide Cross', 'Gray Ramp', 'Noise'],
];

/** Items of Test Pattern. The last comes after Linux's: whatever `source` the rig gives the device. */
export const Pattern = { CSC_BARS: 2, GREEN: 8, NOISE: 21, RIG_SOURCE: 22 } as const;

/** With `rigSource`, these items are v4l2d's own patterns, whose markers move. Two of them have other names. */
const OWN_PATTERNS: Partial<Record<number, { pattern: string; label?: string }>> = {
  0: { pattern: 'bars75' },
  1: { pattern: 'bars' },
  5: { pattern: 'black' },
  6: { pattern: 'white' },
  7: { pattern: 'red' },
  8: { pattern: 'green' },
  9: { pattern: 'blue' },
  10: { pattern: 'checkers', label: 'Checkers' },
  20: { pattern: 'gradient', label: 'Ramps' },
};

/** The pattern that an item of Test Pattern shows. Undefined for the device's `source`. */
export function patternOf(item: number, rigSource: boolean): string | undefined {
  if (item === Pattern.RIG_SOURCE) return undefined;
  if (item === Pattern.NOISE) return 'noise';
  return (rigSource ? OWN_PATTERNS[item]?.pattern : undefined) ?? `generator ${item}`;
}

export const TextMode = { ALL: 0, COUNTERS: 1, NONE: 2 } as const;
export const NO_MOVEMENT = 3;

/** In the order of the menu. */
export const COLORSPACES = new Map([
  [Colorspace.SMPTE170M, 'SMPTE 170M'],
  [Colorspace.REC709, 'Rec. 709'],
  [Colorspace.SRGB, 'sRGB'],
  [Colorspace.OPRGB, 'opRGB'],
  [Colorspace.BT2020, 'BT.2020'],
  [Colorspace.DCI_P3, 'DCI-P3'],
  [Colorspace.SMPTE240M, 'SMPTE 240M'],
  [Colorspace.SYSTEM_M_470, '470 System M'],
  [Colorspace.SYSTEM_BG_470, '470 System BG'],
]);

/** `isSourceChosen` says that the rig names a source. */
export function pictureControls(rigSource: boolean, isSourceChosen: boolean): ControlSpec[] {
  const hasRigSource = rigSource || isSourceChosen;
  const labels = rigSource ? PATTERNS.map((label, item) => OWN_PATTERNS[item]?.label ?? label) : PATTERNS;
  return [
    level('brightness', 128),
    level('contrast', 128),
    level('saturation', 128),
    { id: 'hue', min: -128, max: 128 },
    { id: 'gain_automatic', default: 1, auto: { manual: 0, volatile: true } },
    { ...level('gain', 100), cluster: 'gain_automatic' },
    { id: 'horizontal_flip' },
    { id: 'vertical_flip' },
    level('alpha_component', 0),
    {
      id: VividCid.TEST_PATTERN,
      name: 'Test Pattern',
      default: hasRigSource ? Pattern.RIG_SOURCE : 0,
      menu: hasRigSource ? [...labels, 'Source of the Rig'] : labels,
    },
    {
      id: VividCid.TEXT_MODE,
      name: 'OSD Text Mode',
      default: hasRigSource ? TextMode.NONE : TextMode.ALL,
      menu: ['All', 'Counters Only', 'None'],
    },
    movement(VividCid.HORIZONTAL_MOVEMENT, 'Horizontal', 'Left', 'Right'),
    movement(VividCid.VERTICAL_MOVEMENT, 'Vertical', 'Up', 'Down'),
    toggle(VividCid.SHOW_BORDER, 'Show Border'),
    toggle(VividCid.SHOW_SQUARE, 'Show Square'),
    toggle(VividCid.INSERT_SAV, 'Insert SAV Code in Image'),
    toggle(VividCid.INSERT_EAV, 'Insert EAV Code in Image'),
    toggle(VividCid.INSERT_GUARD_BAND, 'Insert Video Guard Band'),
    toggle(VividCid.RED_ALPHA, 'Apply Alpha To Red Only'),
    toggle(VividCid.REDUCED_RATE, 'Reduced Framerate'),
    { id: VividCid.FILL_PERCENTAGE, name: 'Fill Percentage of Frame', max: 100, default: 100 },
    toggle(VividCid.SENSOR_HFLIP, 'Sensor Flipped Horizontally'),
    toggle(VividCid.SENSOR_VFLIP, 'Sensor Flipped Vertically'),
    { id: VividCid.TIMESTAMP_SOURCE, name: 'Timestamp Source', menu: ['End of Frame', 'Start of Exposure'] },
    { id: VividCid.COLORSPACE, name: 'Colorspace', default: 2, menu: [...COLORSPACES.values()] },
    {
      id: VividCid.TRANSFER_FUNCTION,
      name: 'Transfer Function',
      menu: ['Default', 'Rec. 709', 'sRGB', 'opRGB', 'SMPTE 240M', 'None', 'DCI-P3', 'SMPTE 2084'],
    },
    {
      id: VividCid.YCBCR_ENCODING,
      name: "Y'CbCr Encoding",
      menu: [
        'Default',
        'ITU-R 601',
        'Rec. 709',
        'xvYCC 601',
        'xvYCC 709',
        '',
        'BT.2020',
        'BT.2020 Constant Luminance',
        'SMPTE 240M',
      ],
    },
    { id: VividCid.QUANTIZATION, name: 'Quantization', menu: ['Default', 'Full Range', 'Limited Range'] },
    { id: VividCid.HSV_ENCODING, name: 'HSV Encoding', menu: ['Hue 0-179', 'Hue 0-256'] },
  ];
}

function movement(id: number, axis: string, back: string, on: string): ControlSpec {
  const speeds = (way: string) => [`Move ${way} Slow`, `Move ${way}`, `Move ${way} Fast`];
  return {
    id,
    name: `${axis} Movement`,
    default: NO_MOVEMENT,
    menu: [...speeds(back).reverse(), 'No Movement', ...speeds(on)],
  };
}
