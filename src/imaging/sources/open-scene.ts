/** From a description of a source to its scene. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { nobody, Tab, type Payer } from '../../base/allowance.js';
import { messageOf } from '../../base/errors.js';
import type { Colour } from '../colour.js';
import type { PictureFormat, Size } from '../picture.js';
import { inspectStill } from '../raster.js';
import { bmpAsPng } from '../video/decoder.js';
import { inspectFile } from '../video/file-kind.js';
import { FFMPEG_BYTES } from '../video/ffmpeg.js';
import { fileError } from '../video/video-file.js';
import type { Clip, Fit, Scene } from './clip.js';
import { videoClip } from './footage.js';
import { patternClip } from './patterns.js';
import { decoded, pixelClip, slideShow, stillClip, type Slide, type Still, type Timing } from './stills.js';
import { barcodeClip, chessboardClip, textClip, type BarcodeType } from './targets.js';

/** What a list keeps of each picture. */
const SLIDE_BYTES = 2048;
const BLACK: Colour = [0, 0, 0];
const WHITE: Colour = [255, 255, 255];

/** One of `pattern`, `file`, `slides`, `barcode`, `text` and `chessboard`. With none, the pattern `bars`. */
export interface SceneDescription extends Timing {
  readonly pattern?: string | undefined;
  readonly file?: string | undefined;
  /** A digest of the file, by which copies of it share their decoded frames. Default: its path and time. */
  readonly digest?: string | undefined;
  /** The file holds bare pixels. */
  readonly pixels?: PictureFormat | undefined;
  readonly slides?: readonly { readonly file: string; readonly milliseconds: number }[] | undefined;
  readonly barcode?: { readonly type: BarcodeType; readonly text: string } | undefined;
  readonly text?: string | undefined;
  readonly chessboard?: Size | undefined;
  /** Default: `contain` for a drawn target, and else `stretch`. */
  readonly fit?: Fit | undefined;
  /** Default: white for a drawn target, and else black. */
  readonly background?: Colour | undefined;
}

/**
 * Rejects with one line that names the cause, if there is no such pattern or a picture cannot be read or drawn. The
 * caller releases the scene's `tab`.
 */
export async function openScene(description: SceneDescription, payer: Payer = nobody): Promise<Scene> {
  const tab = new Tab(payer.pictureMemory);
  try {
    const borrow: Payer['borrow'] = (...loan) => payer.borrow(...loan);
    return {
      ...(await sceneOf(description, {
        client: payer.client,
        memory: tab,
        pictureMemory: tab,
        children: payer.children,
        borrow,
      })),
      tab,
    };
  } catch (error) {
    tab.release();
    throw error;
  }
}

async function sceneOf(description: SceneDescription, payer: Payer): Promise<Scene> {
  const { pattern = 'bars', file, slides, fit } = description;
  const target = await targetOf(description, payer);
  if (target) return { clip: target, fit: fit ?? 'contain', background: description.background ?? WHITE };
  const { background = BLACK } = description;
  const clip = slides
    ? await slidesOf(slides, background, description, payer)
    : file === undefined
      ? patternClip(pattern)
      : await naming(file, () => fileClip(file, background, description, payer));
  return {
    clip,
    fit: fit ?? 'stretch',
    background,
    files: slides?.map((slide) => slide.file) ?? (file === undefined ? [] : [file]),
  };
}

function targetOf({ barcode, text, chessboard }: SceneDescription, payer: Payer): Clip | Promise<Clip> | undefined {
  if (barcode) return barcodeClip(barcode.type, barcode.text, payer);
  return text === undefined ? chessboard && chessboardClip(chessboard, payer) : textClip(text, payer);
}

async function fileClip(file: string, background: Colour, description: SceneDescription, payer: Payer): Promise<Clip> {
  const path = resolve(file);
  const { kind, version } = await inspectFile(path, payer);
  const id = idOf([description.digest ?? [path, version], kind, background, description.pixels]);
  if (description.pixels) return pixelClip(id, path, description.pixels, background, payer);
  return kind === 'still'
    ? stillClip(id, path, background, description, payer)
    : videoClip({ id, path, name: file, kind, background }, description, payer);
}

async function slidesOf(
  given: NonNullable<SceneDescription['slides']>,
  background: Colour,
  timing: Timing,
  payer: Payer,
): Promise<Clip> {
  payer.memory.take(given.length * SLIDE_BYTES);
  const versions: string[] = [];
  for (const { file } of given)
    versions.push(resolve(file), (await naming(file, () => inspectFile(file, payer))).version);
  const id = idOf([versions, background]);
  const slides: Slide[] = [];
  for (const [index, { file, milliseconds }] of given.entries()) {
    const { read, readingCost } = await naming(file, () => slideOf(`${id} slide ${index}`, file, background, payer));
    slides.push({ milliseconds, readingCost, read: () => naming(file, read) });
  }
  return slideShow(id, slides, timing);
}

async function slideOf(key: string, file: string, background: Colour, payer: Payer): Promise<Still> {
  const { start, size } = await inspectFile(file, payer);
  const isBmp = start.startsWith('BM');
  const bytes = (): Promise<Buffer> => (isBmp ? bmpAsPng(resolve(file)) : readFile(file));
  const fileCost = isBmp ? FFMPEG_BYTES + size * 4 : size;
  try {
    const { decodingCost } = await payer.borrow(fileCost, async () => inspectStill(await bytes(), 'error'));
    return await decoded(key, bytes, { background, readingCost: fileCost + decodingCost, payer });
  } catch (error) {
    if (!messageOf(error).includes('unsupported image format')) throw error;
    throw new Error('it is an unsupported image format, and a list or a folder takes only pictures');
  }
}

function naming<T>(file: string, work: () => Promise<T>): Promise<T> {
  return work().catch((error: unknown) => {
    throw fileError(file, error);
  });
}

function idOf(facts: unknown[]): string {
  return `file ${createHash('sha256').update(JSON.stringify(facts)).digest('base64')}`;
}
