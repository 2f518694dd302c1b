import { bytes, pointer, reserved, struct, text, u16, u32, u8 } from './layout.js';

export const controlQuery = struct('uvc_xu_control_query', {
  unit: u8,
  selector: u8,
  query: u8,
  size: u16,
  'data as address': pointer,
});

export const controlMapping = struct('uvc_xu_control_mapping', {
  id: u32,
  name: text(32),
  entity: bytes(16),
  selector: u8,
  size: u8,
  offset: u8,
  v4l2_type: u32,
  data_type: u32,
  menu_info: pointer,
  menu_count: u32,
  reserved: reserved(u32, 4),
});

export const menuInfo = struct('uvc_menu_info', { value: u32, name: text(32) });
