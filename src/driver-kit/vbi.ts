/** The vertical blanking interval: its formats, and its lines as data or as samples. */
import type { Format, SlicedVbiFormat, VbiFormat } from '../gen/v4l2d/v1/format.js';
import { drawCaption, VBI_BLANKING } from './captions.js';

/** V4L2_SLICED_*. */
export const VbiService = { TELETEXT_B: 0x1, CAPTION_525: 0x1000, WSS_625: 0x4000 } as const;

/** struct v4l2_sliced_vbi_data. */
export interface VbiLine {
  readonly service: number;
  /** 0 or 1, and the line within that field. */
  readonly field: number;
  readonly line: number;
  readonly data: readonly number[];
}

/** The entries of service_lines for one field. */
const FIELD_LINES = 24;
/** sizeof(struct v4l2_sliced_vbi_data). */
const SLICE_SIZE = 64;
/** V4L2_VBI_INTERLACED. */
const INTERLACED = 0x2;
const HIGH = 192;
/** Clock run-in and framing code, lowest bit first. */
const TELETEXT_START = [0x55, 0x55, 0x27];
/** Run-in and start code of EN 300 294. */
const WSS_START = '11111000111000111000111000111' + '000111100011110000011111';

/** The lines that a raw format holds. */
export function vbiLines(is525: boolean): Pick<VbiFormat, 'start' | 'count'> {
  return is525 ? { start: [10, 273], count: [12, 12] } : { start: [6, 318], count: [18, 18] };
}

/** A sliced format with room for `slices` lines. Teletext has its lines only together with WSS, as in Linux's vivid. */
export function slicedVbiFormat(serviceSet: number, slices: number): SlicedVbiFormat {
  const serviceLines = Array.from({ length: 2 * FIELD_LINES }, (_, at) => {
    const line = at % FIELD_LINES;
    if (line === 21) return serviceSet & VbiService.CAPTION_525;
    if (!(serviceSet & VbiService.WSS_625)) return 0;
    return at === 23 ? VbiService.WSS_625 : line >= 7 && line <= 18 ? VbiService.TELETEXT_B : 0;
  });
  return { serviceSet, serviceLines, ioSize: slices * SLICE_SIZE };
}

/** One frame in a raw or sliced format. */
export function vbiFrame({ vbi, sliced }: Format, lines: readonly VbiLine[]): Buffer {
  if (vbi) return sampled(vbi, lines);
  // An entry whose id is 0 is empty.
  const frame = Buffer.alloc(sliced?.ioSize ?? 0);
  for (const [index, { service, field, line, data }] of lines.entries()) {
    const slice = frame.subarray(index * SLICE_SIZE);
    for (const [word, value] of [service, field, line].entries()) slice.writeUInt32LE(value, 4 * word);
    slice.set(data, 16);
  }
  return frame;
}

function sampled(format: VbiFormat, lines: readonly VbiLine[]): Buffer {
  const { samplingRate, offset, samplesPerLine, flags } = format;
  const [[first = 0], [count = 0]] = [format.start, format.count];
  const frame = Buffer.alloc(2 * count * samplesPerLine, VBI_BLANKING);
  for (const { service, field, line, data } of lines) {
    const row = flags & INTERLACED ? 2 * (line - first) + field : field * count + line - first;
    const samples = frame.subarray(row * samplesPerLine, (row + 1) * samplesPerLine);
    const draw = (bits: string, rate: number) =>
      samples.forEach((_, at) => bits[Math.floor((at * rate) / samplingRate)] === '1' && (samples[at] = HIGH));
    if (service === VbiService.CAPTION_525) drawCaption(samples, data, samplingRate, offset);
    else if (service === VbiService.TELETEXT_B) draw(bitsOf([...TELETEXT_START, ...data]).join(''), 6_937_500);
    else draw(WSS_START + biphase(bitsOf(data).slice(0, 14)), 5_000_000);
  }
  return frame;
}

function bitsOf(bytes: readonly number[]): number[] {
  return bytes.flatMap((byte) => Array.from({ length: 8 }, (_, bit) => (byte >> bit) & 1));
}

function biphase(bits: readonly number[]): string {
  return bits.map((bit) => (bit ? '111000' : '000111')).join('');
}
