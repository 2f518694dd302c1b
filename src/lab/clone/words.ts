/** v4l2-ctl's words for Linux's numbers, from every release, beside a profile's. */
import type { ControlTypeName } from '../../uapi/controls.js';
import { fourccFromString, fourccToString } from '../../uapi/fourcc.js';
import { SelectionTarget } from '../../uapi/videodev.js';

type Words = Readonly<Record<string, RegExp>>;

/** For each fact of a format: the profile's key, and a pattern for each of its values. */
export const formatWords = {
  Colorspace: {
    key: 'colorspace',
    words: {
      default: /^default|^unknown \(0+\)/,
      srgb: /^srgb/,
      jpeg: /^jpeg/,
      rec709: /^rec\. 709|^hdtv/,
      smpte170m: /^smpte 170m|^broadcast/,
      smpte240m: /^smpte 240m|^1125-line/,
      bt878: /^broken bt878/,
      system_m_470: /^470 system m|^ntsc\/m/,
      system_bg_470: /^470 system bg|^pal\/secam bg/,
      oprgb: /^(op|adobe)rgb/,
      bt2020: /^bt\.2020/,
      raw: /^raw/,
      dci_p3: /^dci-p3/,
    },
  },
  'Transfer Function': {
    key: 'transferFunction',
    words: {
      default: /^default/,
      bt709: /^rec\. 709/,
      srgb: /^srgb/,
      oprgb: /^(op|adobe)rgb/,
      smpte240m: /^smpte 240m/,
      none: /^none/,
      dci_p3: /^dci-p3/,
      smpte2084: /^smpte 2084/,
    },
  },
  'YCbCr Encoding': {
    key: 'ycbcrEncoding',
    words: {
      default: /^default/,
      bt601: /^itu-r 601/,
      bt709: /^rec\. 709/,
      xv601: /^xvycc 601/,
      xv709: /^xvycc 709/,
      sycc: /^sycc/,
      bt2020_const_lum: /^bt\.2020 constant/,
      bt2020: /^bt\.2020/,
      smpte240m: /^smpte 240m/,
    },
  },
  Quantization: { key: 'quantization', words: { default: /^default/, full_range: /^full/, lim_range: /^limited/ } },
} satisfies Record<string, { key: string; words: Words }>;

export const fieldWords: Words = {
  none: /^none/,
  top: /^top/,
  bottom: /^bottom/,
  interlaced_tb: /^interlaced top/,
  interlaced_bt: /^interlaced bottom/,
  interlaced: /^interlaced/,
  seq_tb: /^sequential top/,
  seq_bt: /^sequential bottom/,
};

export const statusWords: Words = {
  no_power: /^no power/,
  no_signal: /^no signal/,
  no_color: /^no color/,
  hflip: /^hflip/,
  vflip: /^vflip/,
  no_h_lock: /^no hsync/,
  color_kill: /^color kill/,
  no_v_lock: /^no vsync/,
  no_std_lock: /^no standard/,
  no_sync: /^no sync/,
};

/** V4L2_SEL_TGT_*, by v4l2-ctl's names. */
export const selectionTargets = new Map<string, number>(
  Object.entries(SelectionTarget).map(([name, target]) => [name.toLowerCase(), target]),
);

/** The profile's word for a printed one. One that we do not know stays as it is. */
export function wordFor(words: Words, printed: string): string {
  return Object.entries(words).find(([, pattern]) => pattern.test(printed.toLowerCase()))?.[0] ?? printed;
}

/** A printed fourcc in the protocol's spelling. */
export function fourccOf(printed: string, byteOrder = ''): string {
  return fourccToString(fourccFromString(printed && printed.padEnd(4) + byteOrder) ?? 0);
}

export const controlTypeWords = new Map(
  Object.entries<ControlTypeName>({
    int: 'integer',
    int64: 'integer64',
    bool: 'boolean',
    menu: 'menu',
    intmenu: 'integer-menu',
    button: 'button',
    str: 'string',
    bitmask: 'bitmask',
    u8: 'u8',
    u16: 'u16',
    u32: 'u32',
    area: 'area',
    rect: 'rect',
  }),
);
