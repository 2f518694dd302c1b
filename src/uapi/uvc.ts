/** The requests of the USB video class, which UVCIOC_CTRL_QUERY passes on (linux/usb/video.h). */
export const UvcQuery = {
  SET_CUR: 0x01,
  GET_CUR: 0x81,
  GET_MIN: 0x82,
  GET_MAX: 0x83,
  GET_RES: 0x84,
  GET_LEN: 0x85,
  GET_INFO: 0x86,
  GET_DEF: 0x87,
} as const;

/** UVC_CTRL_DATA_TYPE_*: how UVCIOC_CTRL_MAP reads the bits that it maps. */
export const UvcDataType = { RAW: 0, SIGNED: 1, UNSIGNED: 2, BOOLEAN: 3, ENUM: 4, BITMASK: 5 } as const;

/** The most items of a mapped menu. */
export const UVC_MAX_MENU_ITEMS = 32;
