/** MEDIA_ENT_F_*: what an entity does. */
export const EntityFunction = {
  UNKNOWN: 0,
  DTV_DEMOD: 0x1,
  IO_DTV: 0x1001,
  IO_VBI: 0x1002,
  IO_SWRADIO: 0x1003,
  IF_VID_DECODER: 0x2001,
  IF_AUD_DECODER: 0x2002,
  AUDIO_CAPTURE: 0x3001,
  AUDIO_PLAYBACK: 0x3002,
  AUDIO_MIXER: 0x3003,
  PROC_VIDEO_COMPOSER: 0x4001,
  PROC_VIDEO_PIXEL_FORMATTER: 0x4002,
  PROC_VIDEO_PIXEL_ENC_CONV: 0x4003,
  PROC_VIDEO_LUT: 0x4004,
  PROC_VIDEO_SCALER: 0x4005,
  PROC_VIDEO_STATISTICS: 0x4006,
  PROC_VIDEO_ENCODER: 0x4007,
  PROC_VIDEO_DECODER: 0x4008,
  PROC_VIDEO_ISP: 0x4009,
  VID_MUX: 0x5001,
  VID_IF_BRIDGE: 0x5002,
  DV_DECODER: 0x6001,
  DV_ENCODER: 0x6002,
  IO_V4L: 0x10001,
  /** MEDIA_ENT_T_DEVNODE_UNKNOWN, which only ENUM_ENTITIES reports. */
  DEVNODE_UNKNOWN: 0x1ffff,
  V4L2_SUBDEV_UNKNOWN: 0x20000,
  CAM_SENSOR: 0x20001,
  FLASH: 0x20002,
  LENS: 0x20003,
  ATV_DECODER: 0x20004,
  TUNER: 0x20005,
  CONN_RF: 0x30001,
  CONN_SVIDEO: 0x30002,
  CONN_COMPOSITE: 0x30003,
} as const;

/** MEDIA_ENT_FL_*. */
export const EntityFlag = { DEFAULT: 1, CONNECTOR: 2 } as const;

/** MEDIA_ENT_ID_FLAG_NEXT: added to an id, it asks for the entity after it. */
export const NEXT_ENTITY = 0x80000000;

/** MEDIA_PAD_FL_*. INTERNAL, which is newer than Linux 6.12, marks a sink where a stream starts inside its entity. */
export const PadFlag = { SINK: 1, SOURCE: 2, MUST_CONNECT: 4, INTERNAL: 8 } as const;

/** MEDIA_LNK_FL_*. A link with neither INTERFACE nor ANCILLARY carries data. */
export const LinkFlag = { ENABLED: 1, IMMUTABLE: 2, DYNAMIC: 4, INTERFACE: 1 << 28, ANCILLARY: 2 << 28 } as const;

/** MEDIA_INTF_T_*. */
export const InterfaceType = {
  V4L_VIDEO: 0x200,
  V4L_VBI: 0x201,
  V4L_RADIO: 0x202,
  V4L_SUBDEV: 0x203,
  V4L_SWRADIO: 0x204,
  V4L_TOUCH: 0x205,
  ALSA_PCM_CAPTURE: 0x300,
  ALSA_PCM_PLAYBACK: 0x301,
  ALSA_CONTROL: 0x302,
} as const;

/** V4L2_SUBDEV_CAP_*. */
export const SubdevCapability = { READ_ONLY: 1, STREAMS: 2 } as const;

/** V4L2_SUBDEV_CLIENT_CAP_*. */
export const ClientCapability = { STREAMS: 1n, INTERVAL_USES_WHICH: 2n } as const;

/** V4L2_SUBDEV_ROUTE_FL_*. */
export const RouteFlag = { ACTIVE: 1 } as const;

/** V4L2_SUBDEV_MAX_STREAM_ID. */
export const MAX_STREAM = 63;

/** The longest routing table that Linux copies from a program. */
export const MAX_ROUTES = 256;
