/** V4L2_DV_BT_STD_*. */
export const DvStandard = { CEA861: 0x1, DMT: 0x2, CVT: 0x4, GTF: 0x8 } as const;

/** V4L2_DV_FL_*. */
export const DvFlag = {
  REDUCED_BLANKING: 0x1,
  CAN_REDUCE_FPS: 0x2,
  REDUCED_FPS: 0x4,
  HALF_LINE: 0x8,
  IS_CE_VIDEO: 0x10,
  HAS_PICTURE_ASPECT: 0x40,
  HAS_CEA861_VIC: 0x80,
  HAS_HDMI_VIC: 0x100,
} as const;

/** V4L2_DV_BT_CAP_*. */
export const DvCapability = { INTERLACED: 0x1, PROGRESSIVE: 0x2, REDUCED_BLANKING: 0x4, CUSTOM: 0x8 } as const;

/** V4L2_DV_*SYNC_POS_POL. */
export const Polarity = { VSYNC: 0x1, HSYNC: 0x2 } as const;
