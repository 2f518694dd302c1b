/** The controls that nodes share. Ids, names and ranges are those of Linux's vivid, because tools look for them. */
import type { ControlSpec } from '../../driver-kit/index.js';

const USER = 0x0098f900;
const VIVID = 0x00f0f000;

/** Composing and scaling have the two ids after cropping. */
export const VividCid = {
  BUTTON: USER,
  READ_ONLY_INTEGER: USER + 12,
  PIXEL_ARRAY: USER + 14,
  TEST_PATTERN: VIVID,
  TEXT_MODE: VIVID + 1,
  HORIZONTAL_MOVEMENT: VIVID + 2,
  VERTICAL_MOVEMENT: VIVID + 3,
  SHOW_BORDER: VIVID + 4,
  SHOW_SQUARE: VIVID + 5,
  INSERT_SAV: VIVID + 6,
  INSERT_EAV: VIVID + 7,
  INTERLACED_VBI: VIVID + 8,
  INSERT_GUARD_BAND: VIVID + 9,
  SENSOR_HFLIP: VIVID + 20,
  SENSOR_VFLIP: VIVID + 21,
  STANDARD_ASPECT: VIVID + 22,
  TIMINGS_ASPECT: VIVID + 23,
  TIMESTAMP_SOURCE: VIVID + 24,
  COLORSPACE: VIVID + 25,
  TRANSFER_FUNCTION: VIVID + 26,
  YCBCR_ENCODING: VIVID + 27,
  QUANTIZATION: VIVID + 28,
  LIMITED_RGB: VIVID + 29,
  RED_ALPHA: VIVID + 30,
  CAN_CROP: VIVID + 31,
  OUTPUT_CAN_CROP: VIVID + 34,
  WRAP_SEQUENCE: VIVID + 38,
  WRAP_TIMESTAMP: VIVID + 39,
  MAX_EDID_BLOCKS: VIVID + 40,
  FILL_PERCENTAGE: VIVID + 41,
  REDUCED_RATE: VIVID + 42,
  HSV_ENCODING: VIVID + 43,
  SIGNAL_MODE: VIVID + 60,
  STANDARD: VIVID + 61,
  TIMINGS_SIGNAL_MODE: VIVID + 62,
  TIMINGS: VIVID + 63,
  DROPPED_PERCENTAGE: VIVID + 64,
  DISCONNECT: VIVID + 65,
  BUFFER_ERROR: VIVID + 66,
  REQBUFS_ERROR: VIVID + 67,
  QBUF_ERROR: VIVID + 68,
  STREAMON_ERROR: VIVID + 69,
  QUEUE_ERROR: VIVID + 70,
  REQUEST_ERROR: VIVID + 72,
  SEEK_MODE: VIVID + 90,
  SEEK_LIMITS: VIVID + 91,
  RBDS: VIVID + 92,
  RX_RDS_MODE: VIVID + 93,
  TX_RDS_MODE: VIVID + 94,
  FM_DEVIATION: VIVID + 110,
  GENERATE_PTS: VIVID + 111,
  GENERATE_SCR: VIVID + 112,
  FIRST_HDMI_CABLE: VIVID + 113,
  FIRST_SVIDEO_CABLE: VIVID + 128,
} as const;

export const level = (id: string, initial: number): ControlSpec => ({ id, min: 0, max: 255, default: initial });
export const toggle = (id: number, name: string, initial = 0): ControlSpec => ({
  id,
  name,
  type: 'boolean',
  default: initial,
});
export const button = (id: number, name: string): ControlSpec => ({ id, name, type: 'button' });

export const audioControls: ControlSpec[] = [level('volume', 200), { id: 'mute' }];

/** One of each type. They only hold their values. */
export const sampleControls: ControlSpec[] = [
  { id: (VIVID & 0xffff0000) | 1, name: 'Vivid Controls', type: 'class' },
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

export const streamingControls: ControlSpec[] = [
  toggle(VividCid.WRAP_SEQUENCE, 'Wrap Sequence Number'),
  { id: VividCid.WRAP_TIMESTAMP, name: 'Wrap Timestamp', menu: ['None', '64 Bit', '32 Bit'] },
  { id: VividCid.DROPPED_PERCENTAGE, name: 'Percentage of Dropped Buffers', max: 100 },
  button(VividCid.BUFFER_ERROR, 'Inject V4L2_BUF_FLAG_ERROR'),
  button(VividCid.REQBUFS_ERROR, 'Inject VIDIOC_REQBUFS Error'),
  button(VividCid.QBUF_ERROR, 'Inject VIDIOC_QBUF Error'),
  button(VividCid.STREAMON_ERROR, 'Inject VIDIOC_STREAMON Error'),
  button(VividCid.QUEUE_ERROR, 'Inject Fatal Streaming Error'),
  button(VividCid.REQUEST_ERROR, 'Inject req_validate() Error'),
];
