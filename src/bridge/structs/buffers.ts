import { timeval } from './common.js';
import { format } from './formats.js';
import { bytes, enum32, pointer, reserved, s32, struct, u32, u8, union } from './layout.js';

export const requestBuffers = struct('v4l2_requestbuffers', {
  count: u32,
  type: enum32,
  memory: enum32,
  capabilities: u32,
  flags: u8,
  reserved: reserved(u8, 3),
});

export const createBuffers = struct('v4l2_create_buffers', {
  index: u32,
  count: u32,
  memory: enum32,
  format,
  capabilities: u32,
  flags: u32,
  'max_num_buffers as maxBuffers': u32,
  reserved: reserved(u32, 5),
});

export const removeBuffers = struct('v4l2_remove_buffers', {
  index: u32,
  count: u32,
  type: enum32,
  reserved: reserved(u32, 13),
});

export const plane = struct('v4l2_plane', {
  'bytesused as bytesUsed': u32,
  length: u32,
  m: union({ 'mem_offset as offset': u32, userptr: pointer, fd: s32 }),
  data_offset: u32,
  reserved: reserved(u32, 11),
});

export const buffer = struct('v4l2_buffer', {
  index: u32,
  type: enum32,
  'bytesused as bytesUsed': u32,
  flags: u32,
  field: enum32,
  'timestamp as timestampNs': timeval,
  timecode: bytes(16),
  sequence: u32,
  memory: enum32,
  m: union({ offset: u32, userptr: pointer, planes: pointer, fd: s32 }),
  length: u32,
  reserved2: reserved(u32),
  request_fd: s32,
});

export const exportBuffer = struct('v4l2_exportbuffer', {
  type: enum32,
  index: u32,
  plane: u32,
  flags: u32,
  fd: s32,
  reserved: reserved(u32, 11),
});
