/** Picture files: one, a list that is shown in turn, and bare pixels. */
import { readFile, stat } from 'node:fs/promises';
import type { Payer } from '../../base/allowance.js';
import { slice } from '../../base/bytes.js';
import type { Colour } from '../colour.js';
import { formatOrOpaque } from '../formats.js';
import { planeLayouts } from '../layout.js';
import type { Interval, PictureFormat } from '../picture.js';
import { inspectStill, rawRaster, stillPixels, type Raster, type StillOptions } from '../raster.js';
import { loadSharp, openings } from '../sharp.js';
import { drawings } from './cache.js';
import { singleFrame, type Clip } from './clip.js';

/** Browsers show an animation's frame for this long if it asks for next to no time. */
const DEFAULT_DELAY_MS = 100;
/** A frame of an animation is decoded from the first on, so as many as take this much memory are decoded together. */
const BATCH_BYTES = 64 << 20;

/** Where a clip starts, and what it does at its end. */
export interface Timing {
  /** Milliseconds into the clip. */
  readonly start?: number | undefined;
  readonly end?: 'loop' | 'hold' | undefined;
}

/** A picture that is decoded again if the cache has dropped it. */
export interface Still {
  /** Of several pages, by default the first. */
  readonly read: (page?: number) => Promise<Raster>;
  readonly readingCost: number;
}

export interface Slide extends Still {
  readonly milliseconds: number;
}

/** Decodes a picture now, so that a broken one is found at once. */
export async function decoded(
  key: string,
  bytes: () => Uint8Array | Promise<Uint8Array>,
  { readingCost, payer, ...options }: StillOptions & { readingCost: number; payer: Payer },
): Promise<Still> {
  let format: PictureFormat | undefined;
  const decode = async () => {
    const pixels = await stillPixels(await bytes(), 'error', options);
    format = pixels.format;
    return [[pixels.data]];
  };
  await openings.run(payer.client, () => payer.borrow(readingCost, async () => void drawings.set(key, await decode())));
  const read = async (page = 0): Promise<Raster> => {
    const picture = await drawings.obtain(key, decode);
    if (!picture || !format) throw new Error('the picture has gone');
    const height = format.height / (options.pages ?? 1);
    return rawRaster([slice(picture[0] ?? [], page * height * format.width * 3)], { ...format, height });
  };
  return { read, readingCost };
}

/** One picture file, or the frames of an animated WebP. The file's bytes stay charged to `payer`. */
export async function stillClip(
  id: string,
  path: string,
  background: Colour,
  timing: Timing,
  payer: Payer,
): Promise<Clip> {
  const bytes = await readCharged(path, payer);
  const { delays, decodingCost, isPlain } = await inspectStill(bytes, 'error');
  const batch = (page: number, pages: number) =>
    decoded(`${id} page ${page}`, () => bytes, { page, pages, background, readingCost: pages * decodingCost, payer });
  if (delays.length < 2 && timing.start) throw new Error('it is one picture, so it has no later start');
  if (delays.length < 2) return singleFrame(id, (await batch(0, 1)).read, decodingCost);
  const step = isPlain ? Math.max(Math.floor(BATCH_BYTES / decodingCost), 1) : 1;
  const slides: Slide[] = [];
  for (let first = 0; first < delays.length; first += step) {
    const times = delays.slice(first, first + step);
    const { read, readingCost } = await batch(first, times.length);
    for (const [page, time] of times.entries())
      slides.push({ read: () => read(page), readingCost, milliseconds: time > 10 ? time : DEFAULT_DELAY_MS });
  }
  return slideShow(id, slides, timing);
}

/** A file of bare pixels, which stay charged to `payer`. */
export async function pixelClip(
  id: string,
  path: string,
  format: PictureFormat,
  background: Colour,
  payer: Payer,
): Promise<Clip> {
  const bytes = await readCharged(path, payer);
  const needed = planeLayouts(format)[0]?.sizeImage ?? 0;
  const { fourcc } = formatOrOpaque(format.pixelFormat);
  if (bytes.length !== needed)
    throw new Error(`it has ${bytes.length} bytes, and ${format.width}x${format.height} ${fourcc} takes ${needed}`);
  if (fourcc !== 'AB24' && fourcc !== 'AR24') return singleFrame(id, () => rawRaster([[bytes]], format));
  // The library only mixes the channels, whatever their order.
  const [r, g, b] = fourcc === 'AB24' ? background : background.toReversed();
  const { width, height } = format;
  const sharp = await loadSharp();
  const mix = () =>
    sharp(bytes, { raw: { width, height, channels: 4 } })
      .flatten({ background: { r, g, b } })
      .raw()
      .toBuffer();
  const mixed = await openings.run(payer.client, () => payer.borrow(bytes.length, mix));
  return singleFrame(id, () =>
    rawRaster([[mixed]], { width, height, pixelFormat: fourcc === 'AB24' ? 'RGB3' : 'BGR3' }),
  );
}

export function slideShow(id: string, slides: readonly Slide[], { start = 0, end = 'loop' }: Timing): Clip {
  let total = 0;
  // In microseconds, so that slides of a third of a second do not end a frame early or late.
  const ends = slides.map(({ milliseconds }) => (total += Math.round(milliseconds * 1000)));
  if (start * 1000 >= total) throw new Error(`it lasts ${total / 1e6}s, so it cannot start at ${start / 1000}s`);
  const last = slides.length - 1;
  const open = ({ numerator, denominator }: Interval) => ({
    indexAt(elapsed: number): number {
      const time = Math.round(start * 1000 + (elapsed * 1e6 * numerator) / (denominator || 1));
      return time >= total && end === 'hold' ? last : ends.findIndex((each) => time % total < each);
    },
    after: (index: number) => (index < last ? index + 1 : end === 'loop' ? 0 : undefined),
    read: async (index: number) => slides[index]?.read(),
    close() {},
  });
  return { id, markers: false, readingCost: Math.max(...slides.map(({ readingCost }) => readingCost)), open };
}

async function readCharged(path: string, { memory }: Payer): Promise<Buffer> {
  memory.take((await stat(path)).size);
  return readFile(path);
}
