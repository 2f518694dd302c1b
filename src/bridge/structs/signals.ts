import { fraction } from './common.js';
import { enum32, packed, pointer, reserved, s32, struct, text, u32, u64, u8, union, untouched } from './layout.js';

export const input = struct('v4l2_input', {
  index: u32,
  name: text(32),
  type: u32,
  'audioset as audioSet': u32,
  tuner: u32,
  'std as standards': u64,
  status: u32,
  capabilities: u32,
  reserved: reserved(u32, 3),
});

export const output = struct('v4l2_output', {
  index: u32,
  name: text(32),
  type: u32,
  'audioset as audioSet': u32,
  modulator: u32,
  'std as standards': u64,
  capabilities: u32,
  reserved: reserved(u32, 3),
});

const audioFields = {
  index: u32,
  name: text(32),
  capability: u32,
  mode: u32,
  reserved: reserved(u32, 2),
};

export const audio = struct('v4l2_audio', audioFields);

export const audioOutput = struct('v4l2_audioout', audioFields);

export const standard = struct('v4l2_standard', {
  index: u32,
  id: u64,
  name: text(24),
  'frameperiod as framePeriod': fraction,
  'framelines as frameLines': u32,
  reserved: reserved(u32, 4),
});

const range = { 'rangelow as rangeLow': u32, 'rangehigh as rangeHigh': u32 };

export const tuner = struct('v4l2_tuner', {
  index: u32,
  name: text(32),
  type: enum32,
  capability: u32,
  ...range,
  'rxsubchans as receivedSubchannels': u32,
  'audmode as audioMode': u32,
  signal: s32,
  afc: s32,
  reserved: reserved(u32, 4),
});

export const modulator = struct('v4l2_modulator', {
  index: u32,
  name: text(32),
  capability: u32,
  ...range,
  'txsubchans as transmittedSubchannels': u32,
  type: enum32,
  reserved: reserved(u32, 3),
});

export const frequency = struct('v4l2_frequency', {
  tuner: u32,
  type: enum32,
  frequency: u32,
  reserved: reserved(u32, 8),
});

export const frequencyBand = struct('v4l2_frequency_band', {
  tuner: u32,
  type: enum32,
  index: u32,
  capability: u32,
  ...range,
  modulation: u32,
  reserved: untouched(u32, 9),
});

export const frequencySeek = struct('v4l2_hw_freq_seek', {
  tuner: u32,
  type: enum32,
  seek_upward: u32,
  wrap_around: u32,
  spacing: u32,
  ...range,
  reserved: reserved(u32, 5),
});

const btTimings = packed('v4l2_bt_timings', {
  width: u32,
  height: u32,
  interlaced: u32,
  polarities: u32,
  'pixelclock as pixelClock': u64,
  'hfrontporch as hFrontPorch': u32,
  'hsync as hSync': u32,
  'hbackporch as hBackPorch': u32,
  'vfrontporch as vFrontPorch': u32,
  'vsync as vSync': u32,
  'vbackporch as vBackPorch': u32,
  'il_vfrontporch as ilVFrontPorch': u32,
  'il_vsync as ilVSync': u32,
  'il_vbackporch as ilVBackPorch': u32,
  standards: u32,
  flags: u32,
  picture_aspect: fraction,
  cea861_vic: u8,
  hdmi_vic: u8,
  reserved: reserved(u8, 46),
});

export const dvTimings = packed('v4l2_dv_timings', {
  type: u32,
  '_ as u': union({ bt: btTimings, reserved: reserved(u32, 32) }),
});

export const enumDvTimings = struct('v4l2_enum_dv_timings', {
  index: u32,
  pad: u32,
  reserved: reserved(u32, 2),
  timings: dvTimings,
});

const btTimingsCapability = packed('v4l2_bt_timings_cap', {
  min_width: u32,
  max_width: u32,
  min_height: u32,
  max_height: u32,
  'min_pixelclock as minPixelClock': u64,
  'max_pixelclock as maxPixelClock': u64,
  standards: u32,
  capabilities: u32,
  reserved: reserved(u32, 16),
});

export const dvTimingsCapability = struct('v4l2_dv_timings_cap', {
  type: u32,
  pad: u32,
  reserved: reserved(u32, 2),
  '_ as u': union({ bt: btTimingsCapability, raw_data: reserved(u32, 32) }),
});

export const edid = struct('v4l2_edid', {
  pad: u32,
  start_block: u32,
  blocks: u32,
  reserved: reserved(u32, 5),
  'edid as address': pointer,
});
