// Handing V4L2 frames to ffmpeg.
import { Quantization, YcbcrEncoding } from '../../dist/gen/v4l2d/v1/format.js';
import { output } from './programs.js';

export const ffmpeg = (...args) => output('ffmpeg', ['-nostdin', '-loglevel', 'error', '-y', ...args]);

/** ffmpeg's names for fourccs. */
export const FFMPEG_FORMATS = {
  YUYV: 'yuyv422',
  UYVY: 'uyvy422',
  YVYU: 'yvyu422',
  NV12: 'nv12',
  NV21: 'nv21',
  NV24: 'nv24',
  NV42: 'nv42',
  YU12: 'yuv420p',
  '422P': 'yuv422p',
  YM24: 'yuv444p',
  NM12: 'nv12',
  RGB3: 'rgb24',
  BGR3: 'bgr24',
  AR24: 'bgra',
  BA24: 'argb',
  AB24: 'rgba',
  RA24: 'abgr',
  XR24: 'bgr0',
  RGBP: 'rgb565le',
  RGBR: 'rgb565be',
  XR15: 'rgb555le',
  GREY: 'gray',
  'Y10 ': 'gray10le',
  'Y16 ': 'gray16le',
  'Y16 -BE': 'gray16be',
  BA81: 'bayer_bggr8',
  GBRG: 'bayer_gbrg8',
  GRBG: 'bayer_grbg8',
  RGGB: 'bayer_rggb8',
  RG16: 'bayer_rggb16le',
  P010: 'p010le',
  P012: 'p016le',
  Y210: 'y210le',
  AR30: 'x2rgb10le',
  RGB6: 'rgb48le',
  BGR6: 'bgr48le',
  B312: 'bgr48le',
  B412: 'bgra64le',
  Y012: 'gray16le',
  MJPG: 'mjpeg',
};

const MATRICES = {
  [YcbcrEncoding.BT709]: 'bt709',
  [YcbcrEncoding.BT2020]: 'bt2020',
  [YcbcrEncoding.SMPTE240M]: 'smpte240m',
};

/** The options that go before `-i` for frames of a format, and the filters that turn them into RGB. */
export function inputOf({ pixelFormat, width, height, encoding, range }) {
  const name = FFMPEG_FORMATS[pixelFormat];
  const options =
    name === 'mjpeg' ? ['-f', name] : ['-f', 'rawvideo', '-pixel_format', name, '-video_size', `${width}x${height}`];
  const full = name === 'mjpeg' || range === Quantization.FULL_RANGE;
  // ffmpeg takes grey to be full range, whatever it is told.
  if (name.startsWith('gray'))
    return { options, toRgb: `format=gray,${full ? '' : "lut=c0='clip((val-16)*255/219,0,255)',"}format=rgb24` };
  const scale = `in_color_matrix=${MATRICES[encoding] ?? 'bt601'}:in_range=${full ? 'pc' : 'tv'}:flags=accurate_rnd+full_chroma_int`;
  return { options, toRgb: `scale=${scale},format=rgb24` };
}
