/** Targets that are drawn to order, in black on white: bar codes, text and a chessboard. */
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Payer } from '../../base/allowance.js';
import { Background } from '../../base/background.js';
import { messageOf } from '../../base/errors.js';
import { Rotation } from '../../base/rotation.js';
import { Quantization } from '../../gen/v4l2d/v1/format.js';
import type { Size } from '../picture.js';
import { rawRaster } from '../raster.js';
import { loadSharp, openings } from '../sharp.js';
import { singleFrame, type Clip } from './clip.js';

/** The library's name for each kind, and the quiet zone around it, in modules. */
const BARCODES = {
  qr: { encoder: 'qrcode', margin: 4 },
  datamatrix: { encoder: 'datamatrix', margin: 3 },
  aztec: { encoder: 'azteccode', margin: 3 },
  pdf417: { encoder: 'pdf417', margin: 6 },
  ean13: { encoder: 'ean13', margin: 16 },
  ean8: { encoder: 'ean8', margin: 16 },
  upca: { encoder: 'upca', margin: 16 },
  upce: { encoder: 'upce', margin: 16 },
  code128: { encoder: 'code128', margin: 16 },
  code39: { encoder: 'code39', margin: 16 },
  code93: { encoder: 'code93', margin: 16 },
  itf: { encoder: 'interleaved2of5', margin: 16 },
  codabar: { encoder: 'rationalizedCodabar', margin: 16 },
} as const;

export type BarcodeType = keyof typeof BARCODES;
export const barcodeTypes = Object.keys(BARCODES) as BarcodeType[];

export interface BarcodeJob {
  readonly encoder: string;
  readonly text: string;
}

/** Rows of modules. True is black. */
export type Modules = readonly (readonly boolean[])[];

/** The white border of a chessboard, in squares. */
export const CHESSBOARD_MARGIN = 1;
/** The longer side of a target has at least this many pixels. */
const SIDE = 1200;
const TEXT_BOX = { width: 1680, height: 840 };
const TEXT_MARGIN = 120;

const encoders = new Background<BarcodeJob, Modules>(new URL('barcode-worker.js', import.meta.url), 32 << 20);
const encodings = new Rotation(1);

/** Rejects with the cause if the kind of code cannot hold the text. */
export async function barcodeClip(type: BarcodeType, text: string, payer: Payer): Promise<Clip> {
  const { encoder, margin } = BARCODES[type];
  const modules = await encodings
    .run(payer.client, () => encoders.run({ encoder, text }))
    .catch((error: unknown) => {
      throw new Error(`${type} cannot hold this text: ${messageOf(error).replace(/^bwipp\.\w+#\d+: /, '')}`);
    });
  return moduleClip(idOf(type, text), modules, margin, payer);
}

/** `corners` counts the inner ones, as OpenCV does. The top left square is black. */
export function chessboardClip(corners: Size, payer: Payer): Clip {
  const row = (y: number) => Array.from({ length: corners.width + 1 }, (_, x) => (x + y) % 2 === 0);
  const squares = Array.from({ length: corners.height + 1 }, (_, y) => row(y));
  return moduleClip(`chessboard ${corners.width}x${corners.height}`, squares, CHESSBOARD_MARGIN, payer);
}

/** As large as fits, wrapped and centred. The font comes with us, since a container may have none. */
export function textClip(text: string, payer: Payer): Promise<Clip> {
  return openings.run(payer.client, () => drawText(text, payer));
}

async function drawText(text: string, payer: Payer): Promise<Clip> {
  payer.memory.take((TEXT_BOX.width + 2 * TEXT_MARGIN) * (TEXT_BOX.height + 2 * TEXT_MARGIN));
  const sharp = await loadSharp();
  const fontfile = createRequire(import.meta.url).resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf');
  // Pango would read these as markup.
  const escaped = text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  const ink = sharp({
    text: { text: escaped, font: 'DejaVu Sans', fontfile, align: 'centre', wrap: 'word-char', ...TEXT_BOX },
  });
  const { data, info } = await ink.extractChannel(0).raw().toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  const edge = TEXT_MARGIN;
  const page = await sharp(data, { raw: { width, height, channels: 1 } })
    .extend({ top: edge, bottom: edge, left: edge, right: edge, background: 'black' })
    .negate()
    .extractChannel(0)
    .raw()
    .toBuffer();
  return greyClip(idOf('text', text), page, { width: width + 2 * edge, height: height + 2 * edge });
}

function moduleClip(id: string, modules: Modules, margin: number, payer: Payer): Clip {
  const [columns, rows] = [(modules[0]?.length ?? 0) + 2 * margin, modules.length + 2 * margin];
  const scale = Math.ceil(SIDE / Math.max(columns, rows));
  const [width, height] = [columns * scale, rows * scale];
  payer.memory.take(width * height);
  const white = Buffer.alloc(width, 255);
  const lines = modules.map((row) => {
    const line = Buffer.from(white);
    for (const [x, black] of row.entries()) if (black) line.fill(0, (x + margin) * scale, (x + margin + 1) * scale);
    return line;
  });
  const pixels = Array.from({ length: height }, (_, y) => lines[Math.floor(y / scale) - margin] ?? white);
  return greyClip(id, Buffer.concat(pixels), { width, height });
}

function greyClip(id: string, bytes: Uint8Array, size: Size): Clip {
  return singleFrame(id, () => rawRaster([[bytes]], { ...size, pixelFormat: 'GREY', range: Quantization.FULL_RANGE }));
}

function idOf(kind: string, text: string): string {
  return `${kind} ${createHash('sha256').update(text).digest('base64')}`;
}
