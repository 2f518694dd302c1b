import { packed, pointer, reserved, struct, text, u16, u32, u64, u8 } from './layout.js';

export const deviceInfo = struct('media_device_info', {
  driver: text(16),
  model: text(32),
  serial: text(40),
  bus_info: text(32),
  media_version: u32,
  'hw_revision as hardwareRevision': u32,
  driver_version: u32,
  reserved: reserved(u32, 31),
});

export const entityDescription = struct('media_entity_desc', {
  id: u32,
  name: text(32),
  type: u32,
  revision: reserved(u32),
  flags: u32,
  group_id: reserved(u32),
  pads: u16,
  links: u16,
  reserved: reserved(u32, 4),
  'dev.major as major': u32,
  'dev.minor as minor': u32,
  '_ as restOfUnion': reserved(u8, 176),
});

export const padDescription = struct('media_pad_desc', {
  entity: u32,
  index: u16,
  flags: u32,
  reserved: reserved(u32, 2),
});

export const linkDescription = struct('media_link_desc', {
  source: padDescription,
  sink: padDescription,
  flags: u32,
  reserved: reserved(u32, 2),
});

export const linksOfEntity = struct('media_links_enum', {
  entity: u32,
  pads: pointer,
  links: pointer,
  reserved: reserved(u32, 4),
});

export const entity = packed('media_v2_entity', {
  id: u32,
  name: text(64),
  function: u32,
  flags: u32,
  reserved: reserved(u32, 5),
});

export const mediaInterface = packed('media_v2_interface', {
  id: u32,
  'intf_type as type': u32,
  flags: u32,
  reserved: reserved(u32, 9),
  'devnode.major as major': u32,
  'devnode.minor as minor': u32,
  '_ as restOfUnion': reserved(u32, 14),
});

export const pad = packed('media_v2_pad', {
  id: u32,
  entity_id: u32,
  flags: u32,
  index: u32,
  reserved: reserved(u32, 4),
});

export const link = packed('media_v2_link', {
  id: u32,
  source_id: u32,
  sink_id: u32,
  flags: u32,
  reserved: reserved(u32, 6),
});

export const topology = packed('media_v2_topology', {
  'topology_version as version': u64,
  'num_entities as entityCount': u32,
  reserved1: reserved(u32),
  'ptr_entities as entities': pointer,
  'num_interfaces as interfaceCount': u32,
  reserved2: reserved(u32),
  'ptr_interfaces as interfaces': pointer,
  'num_pads as padCount': u32,
  reserved3: reserved(u32),
  'ptr_pads as pads': pointer,
  'num_links as linkCount': u32,
  reserved4: reserved(u32),
  'ptr_links as links': pointer,
});
