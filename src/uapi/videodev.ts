/** V4L2_CAP_*. */
export const Capability = {
  VIDEO_CAPTURE: 0x1,
  VIDEO_OUTPUT: 0x2,
  VBI_CAPTURE: 0x10,
  VBI_OUTPUT: 0x20,
  SLICED_VBI_CAPTURE: 0x40,
  SLICED_VBI_OUTPUT: 0x80,
  RDS_CAPTURE: 0x100,
  HW_FREQ_SEEK: 0x400,
  RDS_OUTPUT: 0x800,
  VIDEO_CAPTURE_MPLANE: 0x1000,
  VIDEO_OUTPUT_MPLANE: 0x2000,
  VIDEO_M2M_MPLANE: 0x4000,
  VIDEO_M2M: 0x8000,
  TUNER: 0x1_0000,
  AUDIO: 0x2_0000,
  RADIO: 0x4_0000,
  MODULATOR: 0x8_0000,
  SDR_CAPTURE: 0x10_0000,
  EXT_PIX_FORMAT: 0x20_0000,
  SDR_OUTPUT: 0x40_0000,
  META_CAPTURE: 0x80_0000,
  READWRITE: 0x100_0000,
  EDID: 0x200_0000,
  STREAMING: 0x400_0000,
  META_OUTPUT: 0x800_0000,
  TOUCH: 0x1000_0000,
  IO_MC: 0x2000_0000,
  DEVICE_CAPS: 0x8000_0000,
} as const;

/** V4L2_BUF_FLAG_*. */
export const BufferFlag = {
  MAPPED: 0x1,
  QUEUED: 0x2,
  DONE: 0x4,
  KEYFRAME: 0x8,
  PFRAME: 0x10,
  BFRAME: 0x20,
  ERROR: 0x40,
  IN_REQUEST: 0x80,
  TIMECODE: 0x100,
  M2M_HOLD_CAPTURE_BUF: 0x200,
  PREPARED: 0x400,
  NO_CACHE_INVALIDATE: 0x800,
  NO_CACHE_CLEAN: 0x1000,
  TIMESTAMP_MASK: 0xe000,
  TIMESTAMP_MONOTONIC: 0x2000,
  TIMESTAMP_COPY: 0x4000,
  TSTAMP_SRC_MASK: 0x7_0000,
  TSTAMP_SRC_SOE: 0x1_0000,
  LAST: 0x10_0000,
  REQUEST_FD: 0x80_0000,
} as const;

/** V4L2_BUF_CAP_SUPPORTS_*. */
export const BufferCapability = {
  MMAP: 0x1,
  USERPTR: 0x2,
  DMABUF: 0x4,
  REQUESTS: 0x8,
  ORPHANED_BUFS: 0x10,
  MMAP_CACHE_HINTS: 0x40,
  MAX_NUM_BUFFERS: 0x80,
  REMOVE_BUFS: 0x100,
} as const;

/** V4L2_FMT_FLAG_*. */
export const FormatFlag = { COMPRESSED: 0x1, EMULATED: 0x2, CONTINUOUS_BYTESTREAM: 0x4, DYN_RESOLUTION: 0x8 } as const;

/** V4L2_ENC_CMD_* and V4L2_DEC_CMD_*, as far as memory-to-memory codecs have them. */
export const CodecCommand = { START: 0, STOP: 1 } as const;

/** V4L2_EVENT_*. */
export const EventType = { ALL: 0, VSYNC: 1, EOS: 2, CTRL: 3, FRAME_SYNC: 4, SOURCE_CHANGE: 5 } as const;

/** V4L2_EVENT_SUB_FL_*. */
export const SubscriptionFlag = { SEND_INITIAL: 0x1, ALLOW_FEEDBACK: 0x2 } as const;

/** V4L2_SEL_TGT_*. */
export const SelectionTarget = {
  CROP: 0,
  CROP_DEFAULT: 1,
  CROP_BOUNDS: 2,
  NATIVE_SIZE: 3,
  COMPOSE: 0x100,
  COMPOSE_DEFAULT: 0x101,
  COMPOSE_BOUNDS: 0x102,
  COMPOSE_PADDED: 0x103,
} as const;

/** V4L2_INPUT_TYPE_*. */
export const InputType = { TUNER: 1, CAMERA: 2, TOUCH: 3 } as const;

/** V4L2_IN_ST_*. */
export const InputStatus = {
  NO_POWER: 0x1,
  NO_SIGNAL: 0x2,
  NO_COLOR: 0x4,
  HFLIP: 0x10,
  VFLIP: 0x20,
  NO_H_LOCK: 0x100,
  COLOR_KILL: 0x200,
  NO_V_LOCK: 0x400,
  NO_STD_LOCK: 0x800,
  NO_SYNC: 0x1_0000,
} as const;

/** V4L2_AUDCAP_STEREO. */
export const AUDIO_CAP_STEREO = 0x1;

/** V4L2_EVENT_SRC_CH_RESOLUTION. */
export const SOURCE_CHANGE_RESOLUTION = 0x1;

/** V4L2_IN_CAP_* and V4L2_OUT_CAP_*. */
export const InputCapability = { DV_TIMINGS: 0x2, STD: 0x4 } as const;

/** V4L2_OUTPUT_TYPE_ANALOG. */
export const OUTPUT_TYPE_ANALOG = 2;

/** V4L2_CAP_TIMEPERFRAME. */
export const CAP_TIMEPERFRAME = 0x1000;

/** The bits of poll(). */
export const Poll = {
  IN: 0x1,
  PRI: 0x2,
  OUT: 0x4,
  ERR: 0x8,
  HUP: 0x10,
  NVAL: 0x20,
  RDNORM: 0x40,
  WRNORM: 0x100,
} as const;

/** The Linux whose behaviour we follow, as QUERYCAP gives it: 6.12.0. */
export const KERNEL_VERSION = 0x06_0c_00;

/** V4L2_DEV_DEBUG_*. */
export const Debug = { IOCTL: 0x01, IOCTL_ARG: 0x02, FOP: 0x04, STREAMING: 0x08, POLL: 0x10 } as const;
