/** Reads `ffmpeg -f v4l2 -list_formats all`, and the line in which ffmpeg describes a stream that it opened. */
import { pixelFormats } from '../../../imaging/index.js';
import { NodeFacts, VIDEO, type FormatFacts, type SizeFacts } from '../facts.js';
import type { Notes } from '../notes.js';
import { unwrap } from '../text.js';

const CONTEXT = String.raw`(?:\[[\w,#/ ]+@ ?\w+\] )*`;
const RANGE = String.raw`\{(\d+)-(\d+), (\d+)\}x\{(\d+)-(\d+), (\d+)\}`;
const FORMAT = new RegExp(
  String.raw`^${CONTEXT}(Raw|Compressed|R|C) ?: (\w+) : ((?:(?! :)[^[\]]){0,40}) :( Emulated :)?((?: (?:\d+x\d+|${RANGE}))*)$`,
);
const STREAM = /^Stream #\d+[:.]\d+: Video: (\w+)[^,]*, (\w+)(?:\([^)]*\))?, (\d+x\d+)(?:.*?, ([\d.]+) fps)?/;

/** The usual fourcc for each of ffmpeg's names. The description, where we know it, is more exact. */
const FOURCCS = new Map(
  Object.entries({
    ...{ yuyv422: 'YUYV', uyvy422: 'UYVY', yvyu422: 'YVYU', yuv420p: 'YU12', yuv422p: '422P', nv12: 'NV12' },
    ...{ nv21: 'NV21', nv16: 'NV16', nv24: 'NV24', yuv410p: 'YUV9', yuv411p: '411P', gray: 'GREY', gray16le: 'Y16 ' },
    ...{ rgb24: 'RGB3', bgr24: 'BGR3', rgb565le: 'RGBP', rgb565be: 'RGBR', rgb555le: 'RGBO', rgb555be: 'RGBQ' },
    ...{ bgr0: 'BGR4', '0rgb': 'RGB4', bgra: 'AR24', argb: 'BA24', bayer_bggr8: 'BA81', bayer_gbrg8: 'GBRG' },
    ...{ bayer_grbg8: 'GRBG', bayer_rggb8: 'RGGB', mjpeg: 'MJPG', h264: 'H264', hevc: 'HEVC', mpeg4: 'MPG4' },
    ...{ vp8: 'VP80', vp9: 'VP90' },
  }),
);

export function readFfmpeg(lines: readonly string[], notes: Notes): NodeFacts[] {
  if (!lines.some((text) => /(?:Raw|Compressed) ?:|video4linux2/.test(text))) return [];
  const nodes: NodeFacts[] = [];
  let number: number | undefined;
  let formats: FormatFacts[] | undefined;
  let opened: NodeFacts | undefined;
  const whole = unwrap(lines, (text) => FORMAT.test(text));
  for (const [index, text] of whole.entries()) {
    const path = /\/dev\/video(\d{1,3})\b/.exec(text)?.[1];
    const format = formatOf(text, notes);
    if (format) {
      // A camera may list a fourcc twice, and then both lines have one context.
      const context = contextOf(text);
      const goesOn = context !== '' && context === contextOf(whole[index - 1] ?? '');
      if (!formats || (!goesOn && formats.some(({ fourcc }) => fourcc === format.fourcc))) {
        formats = [];
        nodes.push(new NodeFacts('ffmpeg', number));
        nodes.at(-1)?.listings.push({ tool: 'ffmpeg', stream: VIDEO, formats });
        number = undefined;
      }
      formats.push(format);
    } else if (path && /Immediate exit|Error opening input/.test(text)) {
      const node = nodes.at(-1);
      if (node && formats) node.number = Number(path);
      formats = undefined;
    } else if (/^Input #\d+, video4linux2/.test(text)) {
      opened = new NodeFacts('ffmpeg', path === undefined ? undefined : Number(path));
    } else if (path && /\bff(?:mpeg|play|probe)\b.* -/.test(text)) {
      [number, formats] = [Number(path), undefined];
    } else if (opened && text.startsWith('Stream #')) {
      readStream(`${text} ${whole[index + 1] ?? ''}`, opened);
      nodes.push(opened);
      opened = undefined;
    }
  }
  return nodes.filter((node) => !node.isEmpty);
}

function contextOf(text: string): string {
  return FORMAT.test(text) ? text.slice(0, text.lastIndexOf(']') + 1) : '';
}

function fourccOf(name: string, description: string): string | undefined {
  const modern = description.replace('CbCr', 'UV').replace('CrCb', 'VU');
  const described = pixelFormats.find(
    (known) => [known.description, known.fourcc.trim()].includes(modern) || modern.endsWith(`(${known.fourcc})`),
  );
  if (described) return described.fourcc;
  if (name === 'yuv420p' && /YVU|Cr-Cb/.test(description)) return 'YV12';
  // Old drivers and libv4l describe a format by its fourcc.
  return FOURCCS.get(name) ?? /(?:^|\()([A-Z\d]{4})\)?$/.exec(description)?.[1];
}

function formatOf(text: string, notes: Notes): FormatFacts | undefined {
  const [, kind, name = '', description = '', emulated, sizes = ''] = FORMAT.exec(text) ?? [];
  if (!kind) {
    if (/^(?:\[.*\] )?(?:Raw|Compressed) ?: \w+ :/.test(text)) notes.unread(text);
    return undefined;
  }
  const fourcc = fourccOf(name, description);
  if (!fourcc) {
    notes.differ(`The format "${description}" is left out: ffmpeg does not print its fourcc.`);
    return undefined;
  }
  const flags = [...(kind.startsWith('C') ? ['compressed'] : []), ...(emulated ? ['emulated'] : [])];
  return {
    fourcc,
    description,
    flags,
    sizes: [...sizes.matchAll(new RegExp(String.raw`${RANGE}|\d+x\d+`, 'g'))].map(sizeOf),
  };
}

function sizeOf([size, minX, maxX, stepX, minY, maxY, stepY]: RegExpExecArray): SizeFacts {
  return minX
    ? { size: `${maxX}x${maxY}`, min: `${minX}x${minY}`, step: `${stepX}x${stepY}`, fps: [] }
    : { size, fps: [] };
}

function readStream(text: string, node: NodeFacts): void {
  const [, codec = '', pixels = '', size, fps] = STREAM.exec(text) ?? [];
  node.set(`Format ${VIDEO}: Pixel Format`, FOURCCS.get(codec === 'rawvideo' ? pixels : codec));
  node.set(`Format ${VIDEO}: Width/Height`, size);
  node.set(`Streaming Parameters ${VIDEO}: Frames per second`, fps);
}
