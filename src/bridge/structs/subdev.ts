import { fraction, rect } from './common.js';
import { enum32, pointer, reserved, struct, u16, u32, u64 } from './layout.js';

export const capability = struct('v4l2_subdev_capability', {
  version: u32,
  capabilities: u32,
  reserved: reserved(u32, 14),
});

export const clientCapability = struct('v4l2_subdev_client_capability', { capabilities: u64 });

const busFormat = struct('v4l2_mbus_framefmt', {
  width: u32,
  height: u32,
  code: u32,
  field: enum32,
  colorspace: enum32,
  'ycbcr_enc as ycbcrEncoding': u16,
  quantization: u16,
  'xfer_func as transferFunction': u16,
  flags: u16,
  reserved: reserved(u16, 10),
});

export const format = struct('v4l2_subdev_format', {
  which: enum32,
  pad: u32,
  format: busFormat,
  stream: u32,
  reserved: reserved(u32, 7),
});

export const crop = struct('v4l2_subdev_crop', {
  which: enum32,
  pad: u32,
  rect,
  stream: u32,
  reserved: reserved(u32, 7),
});

export const busCodes = struct('v4l2_subdev_mbus_code_enum', {
  pad: u32,
  index: u32,
  code: u32,
  which: enum32,
  flags: u32,
  stream: u32,
  reserved: reserved(u32, 6),
});

export const frameSizes = struct('v4l2_subdev_frame_size_enum', {
  index: u32,
  pad: u32,
  code: u32,
  min_width: u32,
  max_width: u32,
  min_height: u32,
  max_height: u32,
  which: enum32,
  stream: u32,
  reserved: reserved(u32, 7),
});

export const frameInterval = struct('v4l2_subdev_frame_interval', {
  pad: u32,
  interval: fraction,
  stream: u32,
  which: enum32,
  reserved: reserved(u32, 7),
});

export const frameIntervals = struct('v4l2_subdev_frame_interval_enum', {
  index: u32,
  pad: u32,
  code: u32,
  width: u32,
  height: u32,
  interval: fraction,
  which: enum32,
  stream: u32,
  reserved: reserved(u32, 7),
});

export const selection = struct('v4l2_subdev_selection', {
  which: enum32,
  pad: u32,
  target: u32,
  flags: u32,
  'r as rect': rect,
  stream: u32,
  reserved: reserved(u32, 7),
});

export const route = struct('v4l2_subdev_route', {
  sink_pad: u32,
  sink_stream: u32,
  source_pad: u32,
  source_stream: u32,
  flags: u32,
  reserved: reserved(u32, 5),
});

export const routing = struct('v4l2_subdev_routing', {
  which: enum32,
  'len_routes as capacity': u32,
  routes: pointer,
  'num_routes as count': u32,
  reserved: reserved(u32, 11),
});
