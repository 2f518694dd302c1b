import { timespec } from './common.js';
import { array, bytes, packed, pointer, reserved, s32, s64, struct, text, u32, u64, union } from './layout.js';

export const control = struct('v4l2_control', { id: u32, value: s32 });

export const queryControl = struct('v4l2_queryctrl', {
  id: u32,
  type: u32,
  name: text(32),
  minimum: s32,
  maximum: s32,
  step: s32,
  default_value: s32,
  flags: u32,
  reserved: reserved(u32, 2),
});

export const queryExtControl = struct('v4l2_query_ext_ctrl', {
  id: u32,
  type: u32,
  name: text(32),
  minimum: s64,
  maximum: s64,
  step: u64,
  default_value: s64,
  flags: u32,
  'elem_size as elementSize': u32,
  'elems as elements': u32,
  'nr_of_dims as dimensionCount': u32,
  'dims as dimensions': array(u32, 4),
  reserved: reserved(u32, 32),
});

export const queryMenu = packed('v4l2_querymenu', {
  id: u32,
  index: u32,
  '_ as item': union({ name: text(32), value: s64 }),
  reserved: reserved(u32),
});

export const extControl = packed('v4l2_ext_control', {
  id: u32,
  size: u32,
  // Linux leaves this, and that of the list, as the program had them.
  reserved2: u32,
  // Also `value`, in its low half, and `ptr`.
  'value64 as value': s64,
});

export const extControls = struct('v4l2_ext_controls', {
  which: u32,
  count: u32,
  'error_idx as errorIndex': u32,
  request_fd: s32,
  reserved: u32,
  controls: pointer,
});

export const subscription = struct('v4l2_event_subscription', {
  type: u32,
  id: u32,
  flags: u32,
  reserved: reserved(u32, 5),
});

const controlEvent = struct('v4l2_event_ctrl', {
  changes: u32,
  type: u32,
  'value64 as value': s64,
  flags: u32,
  minimum: s32,
  maximum: s32,
  step: s32,
  default_value: s32,
});

export const event = struct('v4l2_event', {
  type: u32,
  u: union({
    'ctrl as control': controlEvent,
    'frame_sync.frame_sequence as frameSequence': u32,
    'src_change.changes as sourceChanges': u32,
    data: bytes(64),
  }),
  pending: u32,
  sequence: u32,
  'timestamp as timestampNs': timespec,
  id: u32,
  reserved: reserved(u32, 8),
});
