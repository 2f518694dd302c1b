import { fraction, rect } from './common.js';
import {
  array,
  bytes,
  untouched,
  enum32,
  fourcc,
  packed,
  pointer,
  reserved,
  s32,
  struct,
  text,
  u16,
  u32,
  u8,
  union,
} from './layout.js';

export const MAX_PLANES = 8;

export const capability = struct('v4l2_capability', {
  driver: text(16),
  card: text(32),
  bus_info: text(32),
  version: u32,
  capabilities: u32,
  'device_caps as deviceCapabilities': u32,
  reserved: reserved(u32, 3),
});

export const formatDescription = struct('v4l2_fmtdesc', {
  index: u32,
  type: enum32,
  flags: u32,
  description: text(32),
  'pixelformat as pixelFormat': fourcc,
  mbus_code: u32,
  reserved: reserved(u32, 3),
});

const pix = struct('v4l2_pix_format', {
  width: u32,
  height: u32,
  'pixelformat as pixelFormat': fourcc,
  field: enum32,
  'bytesperline as bytesPerLine': u32,
  'sizeimage as sizeImage': u32,
  colorspace: enum32,
  priv: u32,
  flags: u32,
  'ycbcr_enc as ycbcrEncoding': enum32,
  quantization: enum32,
  'xfer_func as transferFunction': enum32,
});

export const planeFormat = packed('v4l2_plane_pix_format', {
  'sizeimage as sizeImage': u32,
  'bytesperline as bytesPerLine': u32,
  reserved: bytes(12),
});

const multiPlanarPix = packed('v4l2_pix_format_mplane', {
  width: u32,
  height: u32,
  'pixelformat as pixelFormat': fourcc,
  field: enum32,
  colorspace: enum32,
  'plane_fmt as planes': array(planeFormat, MAX_PLANES),
  'num_planes as planeCount': u8,
  flags: u8,
  'ycbcr_enc as ycbcrEncoding': u8,
  quantization: u8,
  'xfer_func as transferFunction': u8,
  reserved: reserved(u8, 7),
});

const vbi = struct('v4l2_vbi_format', {
  sampling_rate: u32,
  offset: u32,
  samples_per_line: u32,
  sample_format: fourcc,
  start: array(s32, 2),
  count: array(u32, 2),
  flags: u32,
  reserved: reserved(u32, 2),
});

const serviceLines = array(u16, 2 * 24);

const sliced = struct('v4l2_sliced_vbi_format', {
  service_set: u16,
  service_lines: serviceLines,
  io_size: u32,
  reserved: reserved(u32, 2),
});

export const slicedCapability = struct('v4l2_sliced_vbi_cap', {
  service_set: u16,
  service_lines: serviceLines,
  type: enum32,
  reserved: reserved(u32, 3),
});

const sdr = packed('v4l2_sdr_format', {
  'pixelformat as dataFormat': fourcc,
  'buffersize as bufferSize': u32,
  reserved: reserved(u8, 24),
});

const meta = packed('v4l2_meta_format', {
  'dataformat as dataFormat': fourcc,
  'buffersize as bufferSize': u32,
  width: u32,
  height: u32,
  bytesperline: u32,
});

export const format = struct('v4l2_format', {
  type: enum32,
  // The overlay window, which no driver here has, holds pointers and so aligns the whole union.
  fmt: union({
    pix,
    pix_mp: multiPlanarPix,
    vbi,
    sliced,
    sdr,
    meta,
    '_ as win': reserved(pointer),
    raw_data: reserved(u8, 200),
  }),
});

export const frameSizes = struct('v4l2_frmsizeenum', {
  index: u32,
  pixel_format: fourcc,
  type: enum32,
  '_ as sizes': union({
    discrete: struct('v4l2_frmsize_discrete', { width: u32, height: u32 }),
    stepwise: struct('v4l2_frmsize_stepwise', {
      min_width: u32,
      max_width: u32,
      step_width: u32,
      min_height: u32,
      max_height: u32,
      step_height: u32,
    }),
  }),
  reserved: reserved(u32, 2),
});

export const frameIntervals = struct('v4l2_frmivalenum', {
  index: u32,
  pixel_format: fourcc,
  width: u32,
  height: u32,
  type: enum32,
  '_ as intervals': union({
    discrete: fraction,
    stepwise: struct('v4l2_frmival_stepwise', { min: fraction, max: fraction, step: fraction }),
  }),
  reserved: reserved(u32, 2),
});

/** The parameters of an output stream have the same layout. */
const captureParameters = struct('v4l2_captureparm', {
  capability: u32,
  'capturemode as mode': u32,
  'timeperframe as timePerFrame': fraction,
  extendedmode: reserved(u32),
  'readbuffers as buffers': u32,
  reserved: reserved(u32, 4),
});

export const streamParameters = struct('v4l2_streamparm', {
  type: enum32,
  'parm.capture as parameters': captureParameters,
  '_ as restOfUnion': untouched(u8, 160),
});

export const selection = struct('v4l2_selection', {
  type: enum32,
  target: u32,
  flags: u32,
  'r as rect': rect,
  reserved: reserved(u32, 9),
});

export const cropCapability = struct('v4l2_cropcap', {
  type: enum32,
  bounds: rect,
  'defrect as defaultRect': rect,
  'pixelaspect as pixelAspect': fraction,
});

export const crop = struct('v4l2_crop', { type: enum32, 'c as rect': rect });
