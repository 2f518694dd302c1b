/** MEDIA_BUS_FMT_*: how pixels travel over a link. */
export const BusCode = {
  FIXED: 0x0001,
  BGR888_1X24: 0x1013,
  BGR888_3X8: 0x101b,
  GBR888_1X24: 0x1014,
  RGB888_1X24: 0x100a,
  RGB888_2X12_BE: 0x100b,
  RGB888_2X12_LE: 0x100c,
  RGB888_3X8: 0x101c,
  RGB888_1X7X4_SPWG: 0x1011,
  RGB888_1X7X4_JEIDA: 0x1012,
  ARGB8888_1X32: 0x100d,
  RGB888_1X32_PADHI: 0x100f,
  Y8_1X8: 0x2001,
  UYVY8_2X8: 0x2006,
  YUYV8_2X8: 0x2008,
  UYVY8_1X16: 0x200f,
  YUYV8_1X16: 0x2011,
  SBGGR8_1X8: 0x3001,
  SGBRG8_1X8: 0x3013,
  SGRBG8_1X8: 0x3002,
  SRGGB8_1X8: 0x3014,
  SBGGR10_1X10: 0x3007,
  SGBRG10_1X10: 0x300e,
  SGRBG10_1X10: 0x300a,
  SRGGB10_1X10: 0x300f,
  SBGGR12_1X12: 0x3008,
  SGBRG12_1X12: 0x3010,
  SGRBG12_1X12: 0x3011,
  SRGGB12_1X12: 0x3012,
} as const;

const names = new Map<number, string>(Object.entries(BusCode).map(([name, code]) => [code, name]));

/** A code as media-ctl prints it. */
export function busCodeName(code: number): string {
  return names.get(code) ?? `0x${code.toString(16).padStart(4, '0')}`;
}
