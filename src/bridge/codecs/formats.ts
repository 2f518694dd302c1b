import * as c from '../structs/formats.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import type { Format } from '../../gen/v4l2d/v1/format.js';
import { isMultiplanar } from '../../protocol/buffer-type.js';
import { adjustColorimetry } from '../../protocol/colorimetry.js';
import { Capability } from '../../uapi/videodev.js';
import { bare, enum32, nothing, type Loose, type ValueOf } from '../structs/layout.js';
import { codec, converted, direct } from './codec.js';

type CFormat = ValueOf<typeof c.format>;

/** V4L2_PIX_FMT_PRIV_MAGIC: without it, the fields after `priv` are from before they had a meaning. */
const EXTENDED = 0xfeedcafe;

export function formatFromC({ type, fmt }: CFormat): Format {
  switch (type) {
    case BufferType.VIDEO_CAPTURE:
    case BufferType.VIDEO_OUTPUT: {
      const unset = fmt.pix.priv !== EXTENDED && { flags: 0, ycbcrEncoding: 0, quantization: 0, transferFunction: 0 };
      return { type, pix: { ...fmt.pix, ...unset, planes: [] } };
    }
    case BufferType.VIDEO_CAPTURE_MPLANE:
    case BufferType.VIDEO_OUTPUT_MPLANE: {
      const planes = fmt.pixMp.planes.slice(0, fmt.pixMp.planeCount);
      return { type, pix: { ...fmt.pixMp, bytesPerLine: 0, sizeImage: 0, planes } };
    }
    case BufferType.VBI_CAPTURE:
    case BufferType.VBI_OUTPUT:
      return { type, vbi: fmt.vbi };
    case BufferType.SLICED_VBI_CAPTURE:
    case BufferType.SLICED_VBI_OUTPUT:
      return { type, sliced: fmt.sliced };
    case BufferType.SDR_CAPTURE:
    case BufferType.SDR_OUTPUT:
      return { type, sdr: fmt.sdr };
    case BufferType.META_CAPTURE:
    case BufferType.META_OUTPUT:
      return { type, meta: fmt.meta };
    default:
      return { type };
  }
}

/** What Linux's core corrects in a format whose other fields come back as they were (v4l_sanitize_format). */
export function corrections(given: CFormat): Loose<CFormat> {
  const { type, pix } = formatFromC(given);
  if (!pix) return {};
  const colorimetry = adjustColorimetry(pix);
  if (isMultiplanar(type)) return { fmt: { pixMp: { ...colorimetry, planeCount: pix.planes.length } } };
  return { fmt: { pix: { ...colorimetry, flags: pix.flags, priv: EXTENDED } } };
}

/** The planes that a format does not use stay as they are in `asked`, but for the reserved bytes of those it counted. */
function formatToC(format: Format | undefined, asked?: CFormat): Loose<CFormat> | undefined {
  if (!format) return undefined;
  const { type, pix, vbi, sliced, sdr, meta } = format;
  if (!pix) return { type, fmt: { vbi, sliced, sdr, meta: meta && { ...asked?.fmt.meta, ...meta } } };
  if (isMultiplanar(type)) {
    const { planes: given = [], planeCount = 0 } = asked?.fmt.pixMp ?? {};
    const unused = given.map((plane, index) => (index < planeCount ? { ...plane, reserved: undefined } : plane));
    const planes = [...pix.planes, ...unused.slice(pix.planes.length)];
    return { type, fmt: { pixMp: { ...pix, planes, planeCount: pix.planes.length } } };
  }
  return { type, fmt: { pix: Object.assign({ priv: EXTENDED }, pix) } };
}

/** A driver reads the strides of all the planes that the format has, whatever the program gave as num_planes. */
function withAllStrides(requested: CFormat): Format {
  const format = formatFromC(requested);
  if (!format.pix || !isMultiplanar(format.type)) return format;
  const { planes } = requested.fmt.pixMp;
  const count = Math.max(format.pix.planes.length, planes.findLastIndex(({ bytesPerLine }) => bytesPerLine > 0) + 1);
  return { ...format, pix: { ...format.pix, planes: planes.slice(0, count) } };
}

/** In struct v4l2_format, the two bytes after a sliced format's service_lines, which nobody writes. */
const SLICED_PADDING = 106;

const priority = bare('priority', enum32);

export const formatCodecs = [
  direct('queryCapabilities', c.capability),
  direct('getPriority', priority),
  direct('setPriority', priority),
  direct('logStatus', nothing),
  codec('enumFormats', c.formatDescription, async (value, ioctl) => ({
    ...(await ioctl.send(value)),
    mbusCode: ioctl.file.capabilities & Capability.IO_MC ? value.mbusCode : 0,
  })),
  converted('getFormat', c.format, ({ format }) => formatToC(format)),
  ...(['setFormat', 'tryFormat'] as const).map((method) =>
    codec(method, c.format, async (requested, ioctl, keep, reply) => {
      const { format } = await ioctl.send({ format: withAllStrides(requested) });
      const padding = reply.readUInt16LE(SLICED_PADDING);
      keep(formatToC(format, requested) ?? {});
      if (format?.sliced) reply.writeUInt16LE(padding, SLICED_PADDING);
      return undefined;
    }),
  ),
  converted('enumFrameSizes', c.frameSizes, ({ type, ...sizes }) => ({ type, sizes })),
  converted('enumFrameIntervals', c.frameIntervals, ({ type, ...intervals }) => ({ type, intervals })),
  direct('getParameters', c.streamParameters),
  direct('setParameters', c.streamParameters),
  direct('getSelection', c.selection),
  direct('setSelection', c.selection),
  direct('getCropCapabilities', c.cropCapability),
  direct('getCrop', c.crop),
  direct('setCrop', c.crop),
];
