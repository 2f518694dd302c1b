import type { IoctlName } from '../protocol/ioctls.js';

/**
 * The ioctls of which Linux reads only the first bytes, and how many (INFO_FL_CLEAR). It takes the rest for zeros, and
 * that is what comes back where the answer has nothing else.
 */
// prettier-ignore
export const bytesRead: Partial<Record<IoctlName, number>> = {
  // Up to `index`, `id`, `type` or `tuner`, which comes first.
  ENUMINPUT: 4, ENUMOUTPUT: 4, ENUMSTD: 4, ENUMAUDIO: 4, ENUMAUDOUT: 4, G_TUNER: 4, G_MODULATOR: 4, G_FREQUENCY: 4,
  G_CTRL: 4, QUERYCTRL: 4, QUERY_EXT_CTRL: 4, G_PARM: 4, CROPCAP: 4, G_CROP: 4,
  QUERYMENU: 8, // index
  ENUM_FRAMESIZES: 8, // pixel_format
  ENUM_FRAMEINTERVALS: 16, // height
  ENUM_DV_TIMINGS: 8, DV_TIMINGS_CAP: 8, // pad
  S_DV_TIMINGS: 72, // bt.flags
  QUERYBUF: 76, // length
  EXPBUF: 16, // flags
  G_SLICED_VBI_CAP: 104, // type
};
