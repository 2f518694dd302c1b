import { BufferType } from '../../../gen/v4l2d/v1/common.js';
import {
  Colorspace,
  Field,
  Quantization,
  RangeType,
  TransferFunction,
  YcbcrEncoding,
  type PixFormat,
} from '../../../gen/v4l2d/v1/format.js';
import { streamTypes } from '../../../protocol/buffer-type.js';
import type { IoctlCaller } from '../../../protocol/configure.js';
import { CAP_TIMEPERFRAME, FormatFlag } from '../../../uapi/videodev.js';
import { METADATA, NONE, OUTPUT, rateOf, VIDEO, type FormatFacts, type NodeFacts, type SizeFacts } from '../facts.js';
import { formatWords, selectionTargets } from '../words.js';
import { enumerate, namesOf, unlessRefused } from './asking.js';

const STREAMS = new Map([
  [BufferType.VIDEO_CAPTURE, VIDEO],
  [BufferType.VIDEO_CAPTURE_MPLANE, VIDEO],
  [BufferType.VIDEO_OUTPUT, OUTPUT],
  [BufferType.VIDEO_OUTPUT_MPLANE, OUTPUT],
  [BufferType.META_CAPTURE, METADATA],
  [BufferType.META_OUTPUT, 'Metadata Output'],
]);

/** Adds the formats, rectangles and parameters of each kind of stream that a node has. */
export async function surveyStreams(ask: IoctlCaller, facts: NodeFacts, capabilities: number): Promise<void> {
  for (const [type, stream] of STREAMS) {
    if (!streamTypes(capabilities).includes(type)) continue;
    const formats = await listFormats(ask, type);
    facts.listings.push({ tool: 'v4l2-ctl', stream, formats });
    const { pix, meta } = (await unlessRefused(ask('G_FMT', { type })))?.format ?? {};
    const Description = formats.find(({ fourcc }) => fourcc === (pix?.pixelFormat ?? meta?.dataFormat))?.description;
    facts.setAll(`Format ${stream}`, {
      Description,
      ...(pix ? describe(pix) : { 'Sample Format': meta?.dataFormat, 'Buffer Size': meta?.bufferSize }),
    });
    for (const [name, target] of selectionTargets) {
      const { rect } = (await unlessRefused(ask('G_SELECTION', { type, target }))) ?? {};
      facts.set(`Selection ${stream}: ${name}`, rect && `(${rect.left},${rect.top})/${rect.width}x${rect.height}`);
    }
    const { pixelAspect } = (await unlessRefused(ask('CROPCAP', { type }))) ?? {};
    facts.set(
      `Crop Capability ${stream}: Pixel Aspect`,
      pixelAspect && `${pixelAspect.numerator}/${pixelAspect.denominator}`,
    );
    const { parameters } = (await unlessRefused(ask('G_PARM', { type }))) ?? {};
    if (stream === VIDEO) {
      facts.set('API', type === BufferType.VIDEO_CAPTURE ? 'single-planar' : 'multi-planar');
      facts.set('G_PARM', parameters ? 'answered' : NONE);
    }
    if (!parameters) continue;
    facts.setAll(`Streaming Parameters ${stream}`, {
      Capabilities: parameters.capability & CAP_TIMEPERFRAME ? 'timeperframe' : NONE,
      'Frames per second': parameters.timePerFrame && rateOf(parameters.timePerFrame),
      [stream === VIDEO ? 'Read buffers' : 'Write buffers']: parameters.buffers,
    });
  }
}

function describe(pix: PixFormat): Record<string, string | number | undefined> {
  const colours = colorimetryOf(pix);
  const planes = (pix.planes.length > 0 ? pix.planes : [pix]).flatMap(({ bytesPerLine, sizeImage }, index) => {
    const plane = index > 0 ? ` of plane ${index}` : '';
    return [[`Bytes per Line${plane}`, bytesPerLine] as const, [`Size Image${plane}`, sizeImage] as const];
  });
  return {
    'Width/Height': `${pix.width}x${pix.height}`,
    'Pixel Format': pix.pixelFormat,
    Field: Field[pix.field]?.toLowerCase(),
    Flags: pix.flags || '',
    'Number of planes': pix.planes.length,
    ...Object.fromEntries(planes),
    ...Object.fromEntries(Object.entries(formatWords).map(([subject, { key }]) => [subject, colours[key]])),
  };
}

function colorimetryOf(pix: PixFormat): Record<string, string> {
  const word = (name = ''): string => name.toLowerCase();
  return {
    colorspace: word(Colorspace[pix.colorspace]),
    transferFunction: word(TransferFunction[pix.transferFunction]),
    ycbcrEncoding: word(YcbcrEncoding[pix.ycbcrEncoding]),
    quantization: word(Quantization[pix.quantization]),
  };
}

async function listFormats(ask: IoctlCaller, type: BufferType): Promise<FormatFacts[]> {
  const formats: FormatFacts[] = [];
  for (const { pixelFormat, description, flags } of await enumerate((index) => ask('ENUM_FMT', { type, index }))) {
    const format: FormatFacts = { fourcc: pixelFormat, description, flags: namesOf(FormatFlag, flags), sizes: [] };
    formats.push(format);
    for (const listed of await enumerate((index) => ask('ENUM_FRAMESIZES', { pixelFormat, index }))) {
      const {
        stepwise: range,
        discrete: { width, height } = { width: range?.maxWidth ?? 0, height: range?.maxHeight ?? 0 },
      } = listed;
      const { pix } =
        (await unlessRefused(ask('TRY_FMT', { format: { type, pix: { pixelFormat, width, height } } })))?.format ?? {};
      format.colorimetry ??= pix && colorimetryOf(pix);
      format.sizes.push({
        size: `${width}x${height}`,
        min: range && `${range.minWidth}x${range.minHeight}`,
        step: listed.type === RangeType.STEPWISE ? `${range?.stepWidth}x${range?.stepHeight}` : undefined,
        sizeImage: (pix?.planes[0] ?? pix)?.sizeImage,
        ...(await listRates(ask, { pixelFormat, width, height })),
      });
    }
  }
  return formats;
}

async function listRates(
  ask: IoctlCaller,
  mode: Pick<PixFormat, 'pixelFormat' | 'width' | 'height'>,
): Promise<Pick<SizeFacts, 'fps' | 'fpsRange'>> {
  const intervals = await enumerate((index) => ask('ENUM_FRAMEINTERVALS', { ...mode, index }));
  const { min, max } = intervals[0]?.stepwise ?? {};
  return {
    fps: intervals.flatMap(({ discrete }) => (discrete ? [rateOf(discrete)] : [])),
    fpsRange: min && max && { min: rateOf(max), max: rateOf(min) },
  };
}
