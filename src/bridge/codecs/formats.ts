import * as c from '../structs/formats.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import type { Format } from '../../gen/v4l2d/v1/format.js';
import { isMultiplanar } from '../../protocol/buffer-type.js';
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

/** The planes that a format does not use stay as they are in `asked`. */
export function formatToC(format: Format | undefined, asked?: CFormat): Loose<CFormat> | undefined {
  if (!format) return undefined;
  const { type, pix, vbi, sliced, sdr, meta } = format;
  if (!pix) return { type, fmt: { vbi, sliced, sdr, meta } };
  if (isMultiplanar(type)) {
    const planes = [...pix.planes, ...(asked?.fmt.pixMp.planes.slice(pix.planes.length) ?? [])];
    return { type, fmt: { pixMp: { ...pix, planes, planeCount: pix.planes.length } } };
  }
  return { type, fmt: { pix: Object.assign({ priv: EXTENDED }, pix) } };
}

const priority = bare('priority', enum32);

export const formatCodecs = [
  direct('queryCapabilities', c.capability),
  direct('getPriority', priority),
  direct('setPriority', priority),
  direct('logStatus', nothing),
  direct('enumFormats', c.formatDescription),
  converted('getFormat', c.format, ({ format }) => formatToC(format)),
  ...(['setFormat', 'tryFormat'] as const).map((method) =>
    codec(method, c.format, async (requested, ioctl) =>
      formatToC((await ioctl.send({ format: formatFromC(requested) })).format, requested),
    ),
  ),
  converted('enumFrameSizes', c.frameSizes, ({ type, ...sizes }) => ({ type, sizes })),
  converted('enumFrameIntervals', c.frameIntervals, ({ type, ...intervals }) => ({ type, intervals })),
  converted('getParameters', c.streamParameters, ({ parameters }) => ({ parm: { capture: parameters } })),
  codec('setParameters', c.streamParameters, async ({ type, parm }, ioctl) => {
    const { parameters } = await ioctl.send({ type, parameters: parm.capture });
    return { parm: { capture: parameters } };
  }),
  direct('getSelection', c.selection),
  direct('setSelection', c.selection),
  direct('getCropCapabilities', c.cropCapability),
  direct('getCrop', c.crop),
  direct('setCrop', c.crop),
];
