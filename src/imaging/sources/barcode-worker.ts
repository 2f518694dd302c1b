/** Encodes bar codes. The library is large, and a dense QR code takes it a quarter of a second. */
import bwip from 'bwip-js/generic';
import { workInBackground } from '../../base/background.js';
import type { BarcodeJob, Modules } from './targets.js';

/** A linear code is this many times as wide as it is high. */
const LINEAR_ASPECT = 3;

workInBackground(({ encoder, text }: BarcodeJob): Modules => {
  // Readers need Code 93's check characters, which the library leaves out unless it is asked.
  const [symbol] = bwip.raw(encoder, text, encoder === 'code93' ? { includecheck: true } : {});
  if (!symbol) throw new Error('there is nothing to draw');
  if ('pixs' in symbol) {
    const { pixs, pixx: width, pixy: height } = symbol;
    const rows = pixs.length / width;
    const rowAt = (y: number): number => Math.floor((y * rows) / height) * width;
    return Array.from({ length: height }, (_, y) => pixs.slice(rowAt(y), rowAt(y) + width).map(Boolean));
  }
  if (/\P{ASCII}/u.test(text)) throw new Error('readers agree only on ASCII');
  // The widths of bars and spaces, in turn.
  const row = symbol.sbs.flatMap((width, index) => Array<boolean>(width).fill(index % 2 === 0));
  return Array<boolean[]>(Math.ceil(row.length / LINEAR_ASPECT)).fill(row);
});
