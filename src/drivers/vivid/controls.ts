/** The card's controls. Ids, names and ranges are those of Linux's vivid, because tools look for them. */
import { Colorspace, type ControlSpec } from '../../driver-kit/index.js';

const USER = 0x0098f900;
const VIVID = 0x00f0f000;

export const VividCid = {
  READ_ONLY_INTEGER: USER + 12,
  PIXEL_ARRAY: USER + 14,
  TEST_PATTERN: VIVID,
  SENSOR_HFLIP: VIVID + 20,
  SENSOR_VFLIP: VIVID + 21,
  TIMESTAMP_SOURCE: VIVID + 24,
  COLORSPACE: VIVID + 25,
  TRANSFER_FUNCTION: VIVID + 26,
  YCBCR_ENCODING: VIVID + 27,
  QUANTIZATION: VIVID + 28,
  CAN_CROP: VIVID + 31,
  CAN_COMPOSE: VIVID + 32,
  CAN_SCALE: VIVID + 33,
  WRAP_SEQUENCE: VIVID + 38,
  WRAP_TIMESTAMP: VIVID + 39,
  HSV_ENCODING: VIVID + 43,
  SIGNAL_MODE: VIVID + 60,
  DROPPED_PERCENTAGE: VIVID + 64,
  DISCONNECT: VIVID + 65,
  BUFFER_ERROR: VIVID + 66,
  REQBUFS_ERROR: VIVID + 67,
  QBUF_ERROR: VIVID + 68,
  STREAMON_ERROR: VIVID + 69,
  QUEUE_ERROR: VIVID + 70,
  REQUEST_ERROR: VIVID + 72,
} as const;

export const SignalMode = { CURRENT: 0, NO_SIGNAL: 1, NO_LOCK: 2 } as const;

/** The patterns that we share with Linux, at their places in its menu. */
export const TEST_PATTERNS = new Map([
  [0, { label: '75% Colorbar', pattern: 'bars75' }],
  [1, { label: '100% Colorbar', pattern: 'bars' }],
  [5, { label: '100% Black', pattern: 'black' }],
  [6, { label: '100% White', pattern: 'white' }],
  [7, { label: '100% Red', pattern: 'red' }],
  [8, { label: '100% Green', pattern: 'green' }],
  [9, { label: '100% Blue', pattern: 'blue' }],
  [10, { label: 'Checkers', pattern: 'checkers' }],
  [20, { label: 'Ramps', pattern: 'gradient' }],
  [21, { label: 'Noise', pattern: 'noise' }],
]);

/** The menu item after Linux's last: whatever `source` the rig gives the device. */
const RIG_SOURCE = 22;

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

const level = (id: string, initial: number): ControlSpec => ({ id, min: 0, max: 255, default: initial });
const toggle = (id: number, name: string, initial = 0): ControlSpec => ({
  id,
  name,
  type: 'boolean',
  default: initial,
});
const button = (id: number, name: string): ControlSpec => ({ id, name, type: 'button' });

const standardControls: ControlSpec[] = [
  level('brightness', 128),
  level('contrast', 128),
  level('saturation', 128),
  { id: 'hue', min: -128, max: 128 },
  level('volume', 200),
  { id: 'mute' },
  { id: 'gain_automatic', default: 1, auto: { manual: 0, volatile: true } },
  { ...level('gain', 100), cluster: 'gain_automatic' },
  { id: 'horizontal_flip' },
  { id: 'vertical_flip' },
  level('alpha_component', 0),
];

/** One of each type. They only hold their values. */
const sampleControls: ControlSpec[] = [
  button(USER, 'Button'),
  toggle(USER + 1, 'Boolean', 1),
  { id: USER + 2, name: 'Integer 32 Bits', min: -(2 ** 31), max: 2 ** 31 - 1 },
  { id: USER + 3, name: 'Integer 64 Bits', type: 'integer64', min: -(2n ** 63n), max: 2n ** 63n - 1n },
  { id: USER + 4, name: 'Menu', min: 1, default: 3, menu: { 1: 'Menu Item 1', 3: 'Menu Item 3', 4: 'Menu Item 4' } },
  { id: USER + 5, name: 'String', type: 'string', min: 2, max: 4 },
  { id: USER + 6, name: 'Bitmask', type: 'bitmask', max: 0x80402010, default: 0x80002000 },
  { id: USER + 7, name: 'Integer Menu', min: 1, default: 4, menu: { 2: 2, 3: 3, 4: 5, 5: 8, 6: 13, 7: 21, 8: 42 } },
  { id: USER + 8, name: 'U32 1 Element Array', type: 'u32', min: 0x10, max: 0x20000, default: 0x18, dims: [1] },
  { id: USER + 9, name: 'U16 8x16 Matrix', type: 'u16', min: 0x10, max: 0x2000, default: 0x18, dims: [8, 16] },
  { id: USER + 10, name: 'U8 2x3x4x5 Array', type: 'u8', min: 0x10, max: 0x20, default: 0x18, dims: [2, 3, 4, 5] },
  { id: USER + 11, name: 'Area', type: 'area', default: [1000, 2000] },
  { id: VividCid.READ_ONLY_INTEGER, name: 'Read-Only Integer 32 Bits', max: 255, flags: ['read-only'] },
  {
    id: USER + 13,
    name: 'U32 Dynamic Array',
    type: 'u32',
    min: 10,
    max: 90,
    default: 50,
    dims: [100],
    flags: ['dynamic-array'],
  },
  { id: VividCid.PIXEL_ARRAY, name: 'U8 Pixel Array', type: 'u8', default: 0x80, dims: [1, 1] },
  { id: USER + 15, name: 'S32 2 Element Array', min: -10, max: 10, default: 2, dims: [2] },
  { id: USER + 16, name: 'S64 5 Element Array', type: 'integer64', min: -10, max: 10, default: 4, dims: [5] },
];

const cardControls: ControlSpec[] = [
  { id: (VIVID & 0xffff0000) | 1, name: 'Vivid Controls', type: 'class' },
  {
    id: VividCid.TEST_PATTERN,
    name: 'Test Pattern',
    default: RIG_SOURCE,
    menu: {
      ...Object.fromEntries([...TEST_PATTERNS].map(([index, { label }]) => [index, label])),
      [RIG_SOURCE]: 'Source of the Rig',
    },
  },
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
  toggle(VividCid.CAN_CROP, 'Enable Capture Cropping', 1),
  toggle(VividCid.CAN_COMPOSE, 'Enable Capture Composing', 1),
  toggle(VividCid.CAN_SCALE, 'Enable Capture Scaler', 1),
  toggle(VividCid.WRAP_SEQUENCE, 'Wrap Sequence Number'),
  { id: VividCid.WRAP_TIMESTAMP, name: 'Wrap Timestamp', menu: ['None', '64 Bit', '32 Bit'] },
  { id: VividCid.HSV_ENCODING, name: 'HSV Encoding', menu: ['Hue 0-179', 'Hue 0-256'] },
  { id: VividCid.SIGNAL_MODE, name: 'Standard Signal Mode', menu: ['Current Standard', 'No Signal', 'No Lock'] },
  { id: VividCid.DROPPED_PERCENTAGE, name: 'Percentage of Dropped Buffers', max: 100 },
  button(VividCid.DISCONNECT, 'Disconnect'),
  button(VividCid.BUFFER_ERROR, 'Inject V4L2_BUF_FLAG_ERROR'),
  button(VividCid.REQBUFS_ERROR, 'Inject VIDIOC_REQBUFS Error'),
  button(VividCid.QBUF_ERROR, 'Inject VIDIOC_QBUF Error'),
  button(VividCid.STREAMON_ERROR, 'Inject VIDIOC_STREAMON Error'),
  button(VividCid.QUEUE_ERROR, 'Inject Fatal Streaming Error'),
  button(VividCid.REQUEST_ERROR, 'Inject req_validate() Error'),
];

export const controlSpecs: readonly ControlSpec[] = [...standardControls, ...sampleControls, ...cardControls];
