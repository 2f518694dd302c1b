import { ControlSet } from '../../../controls/set.js';
import { PictureFeed } from '../../../driver-kit/picture-feed.js';
import type { PixFormat } from '../../../gen/v4l2d/v1/format.js';
import { pictureFormatOf, pixelFormat, type Picture, type PictureFormat, type Source } from '../../../imaging/index.js';
import type { Preview } from '../../../videobuf/queue-options.js';
import type { BufferQueue } from '../../../videobuf/queue.js';

const MAX_SIDE = 640;
const RATE = 30;
/** A preview of footage holds a decoder, so it is closed soon after the last look. */
const IDLE_MS = 3000;

export interface Still {
  readonly picture: Picture;
  readonly format: PictureFormat;
}

interface Viewfinder {
  /** The queue's format, as text. */
  readonly key: string;
  readonly preview: Preview;
  readonly format: PictureFormat;
  readonly since: number;
  readonly expiry: NodeJS.Timeout;
}

/** Draws what cameras would capture, in real time and with renderers of its own. All browsers share them. */
export class Viewfinders {
  private readonly open = new Map<BufferQueue, Viewfinder>();

  async draw(queue: BufferQueue, pix: PixFormat, source: Source): Promise<Still> {
    const key = JSON.stringify(pix);
    if (this.open.get(queue)?.key !== key) this.drop(queue);
    const finder = this.open.get(queue) ?? {
      ...previewOf(queue, pix, source),
      key,
      since: performance.now(),
      expiry: setTimeout(() => this.drop(queue), IDLE_MS).unref(),
    };
    this.open.set(queue, finder);
    finder.expiry.refresh();
    const sequence = Math.floor(((performance.now() - finder.since) * RATE) / 1000);
    const picture = await finder.preview.frame({ picture: sequence, timestamp: 0n, light: 1 });
    return { picture, format: finder.format };
  }

  close(): void {
    for (const queue of this.open.keys()) this.drop(queue);
  }

  private drop(queue: BufferQueue): void {
    const finder = this.open.get(queue);
    this.open.delete(queue);
    clearTimeout(finder?.expiry);
    void queue.device.guard('preview', () => finder?.preview.close());
  }
}

/** Whether one frame can be turned into a picture. */
export function isReadable(pix: PixFormat): boolean {
  const kind = pixelFormat(pix.pixelFormat)?.kind ?? 'opaque';
  return kind !== 'opaque' && kind !== 'h264';
}

/** The format in which the page gets a picture of this size. */
export function shrunk({ width, height }: PictureFormat): PictureFormat {
  const scale = Math.min(MAX_SIDE / Math.max(width, height), 1);
  const side = (pixels: number): number => Math.max(Math.round(pixels * scale), 2);
  return { pixelFormat: 'RGB3', width: side(width), height: side(height) };
}

function previewOf(queue: BufferQueue, pix: PixFormat, source: Source): Pick<Viewfinder, 'preview' | 'format'> {
  if (queue.driver.preview && isReadable(pix)) {
    queue.device.limits.checkPicture(pix);
    return { preview: queue.driver.preview(), format: pictureFormatOf(pix) };
  }
  const format = shrunk(pix);
  const settings = { ...format, interval: { numerator: 1, denominator: RATE } };
  return { preview: new PictureFeed(source, settings, queue.node.part(ControlSet)), format };
}
