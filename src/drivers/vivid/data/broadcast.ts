/** What the pattern generator sends in the vertical blanking interval. */
import { captionBytes, VbiService, withOddParity, type VbiLine } from '../../../driver-kit/index.js';
import { Aspect } from '../capture/sources.js';

const CAPTIONS = ['Hello world!', 'Closed captions test'];
/** The first byte of the widescreen signal (EN 300 294). */
const WIDESCREEN: Partial<Record<number, number>> = {
  [Aspect.FOURTEEN_BY_NINE]: 0x01,
  [Aspect.WIDE]: 0x0b,
  [Aspect.ANAMORPHIC]: 0x07,
};
const FULL_FORMAT = 0x08;
/** Teletext's Hamming 8/4 code (EN 300 706). */
const HAMMING = [0x15, 0x02, 0x49, 0x5e, 0x64, 0x73, 0x38, 0x2f, 0xd0, 0xc7, 0x8c, 0x9b, 0xa1, 0xb6, 0xfd, 0xea];
const ROWS_PER_FIELD = 12;
const PAGES = 60;

export function captionLines(frame: number): VbiLine[] {
  return [captionBytes(CAPTIONS, frame), captionBytes([], 0)].map((data, field) => ({
    service: VbiService.CAPTION_525,
    field,
    line: 21,
    data,
  }));
}

/** One of the pages 100 to 159, and between its halves the widescreen signal. */
export function teletextLines(frame: number, aspect: number): VbiLine[] {
  const rows = (field: number) =>
    Array.from({ length: ROWS_PER_FIELD }, (_, index) => ({
      service: VbiService.TELETEXT_B,
      field,
      line: 7 + index,
      data: teletextRow(frame % PAGES, field * ROWS_PER_FIELD + index),
    }));
  return [
    ...rows(0),
    { service: VbiService.WSS_625, field: 0, line: 23, data: [WIDESCREEN[aspect] ?? FULL_FORMAT, 0] },
    ...rows(1),
  ];
}

function teletextRow(page: number, row: number): number[] {
  // Magazine 1 and the row. The header goes on with the page, no subcode, and "magazine serial".
  const nibbles = [
    1 | ((row & 1) << 3),
    row >> 1,
    ...(row === 0 ? [page % 10, Math.floor(page / 10), 0, 0, 0, 0, 0, 1] : []),
  ];
  const text = `Page: ${100 + page} Row: ${String(row).padStart(2, '0')}`.padEnd(42 - nibbles.length);
  return [...nibbles.map((nibble) => HAMMING[nibble] ?? 0), ...[...Buffer.from(text)].map(withOddParity)];
}
