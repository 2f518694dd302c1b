/** Small JPEGs of frames. The event loop only copies their bytes, in turns. */
import type { Payer } from '../base/allowance.js';
import { Background } from '../base/background.js';
import { lengthOf, slice, type Segments } from '../base/bytes.js';
import { turnOf } from '../base/turns.js';
import { padded } from './convert.js';
import { formatOrOpaque } from './formats.js';
import type { Picture, PictureFormat, Size } from './picture.js';
import { inspectStill } from './raster.js';
import { loadSharp } from './sharp.js';

const MAX_SIDE = 480;
const QUALITY = 80;
const COPY_STEP = 1 << 20;

export interface ShrinkJob {
  readonly planes: readonly Uint8Array[];
  readonly from: PictureFormat;
  readonly to: Size;
}

const shrinker = new Background<ShrinkJob, Uint8Array>(new URL('./thumbnail-worker.js', import.meta.url), 24 << 20);

/** Rejects, in words for a user, if the frame holds no picture that can be read by itself. */
export async function thumbnailOf(picture: Picture, format: PictureFormat, payer: Payer): Promise<Buffer> {
  const { kind } = formatOrOpaque(format.pixelFormat);
  const bytes = lengthOf(picture.flat());
  if (bytes === 0) throw new Error('the frame is empty');
  if (kind === 'opaque' || kind === 'h264') throw new Error(`a frame of ${format.pixelFormat} cannot be shown`);
  return kind === 'jpeg' ? ofJpeg(picture[0] ?? [], payer) : payer.borrow(bytes, () => ofRaw(picture, format, payer));
}

async function ofRaw(picture: Picture, from: PictureFormat, payer: Payer): Promise<Buffer> {
  const scale = Math.min(MAX_SIDE / Math.max(from.width, from.height), 1);
  const side = (pixels: number): number => Math.max(Math.round(pixels * scale), 1);
  const to = { width: side(from.width), height: side(from.height) };
  const planes: Uint8Array<ArrayBuffer>[] = [];
  for (const plane of picture) planes.push(await copyOf(plane, payer));
  const moved = planes.map(({ buffer }) => buffer);
  const rgb = padded([await shrinker.run({ planes, from, to }, moved)], to.width * to.height * 3);
  const sharp = await loadSharp();
  return sharp(rgb, { raw: { ...to, channels: 3 } })
    .jpeg({ quality: QUALITY })
    .toBuffer();
}

async function ofJpeg(segments: Segments, payer: Payer): Promise<Buffer> {
  const unreadable = (): never => {
    throw new Error('the frame is not a JPEG that can be read');
  };
  const bytes = await payer.borrow(lengthOf(segments), () => copyOf(segments, payer));
  const { decodingCost } = await inspectStill(bytes, 'none').catch(unreadable);
  const sharp = await loadSharp();
  return payer.borrow(bytes.length + decodingCost, () =>
    sharp(bytes, { failOn: 'none' })
      .resize(MAX_SIDE, MAX_SIDE, { fit: 'inside', withoutEnlargement: true })
      .jpeg({ quality: QUALITY })
      .toBuffer()
      .catch(unreadable),
  );
}

/** In memory of its own, which can move to another thread. */
async function copyOf(segments: Segments, payer: Payer): Promise<Uint8Array<ArrayBuffer>> {
  const copy = new Uint8Array(lengthOf(segments));
  for (let at = 0; at < copy.length;) {
    await turnOf(payer.memory);
    for (const piece of slice(segments, at, at + COPY_STEP)) {
      copy.set(piece, at);
      at += piece.length;
    }
  }
  return copy;
}
