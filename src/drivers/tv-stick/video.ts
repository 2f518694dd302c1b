import type { Operations } from '../../core/ioctls.js';
import type { NodePart } from '../../core/part.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import { Colorspace, Field, type PixFormat } from '../../gen/v4l2d/v1/format.js';
import { patternSource, pixelFormat } from '../../imaging/index.js';
import { captureQueue } from '../../videobuf/capture-queue.js';
import type { Preview } from '../../videobuf/queue-options.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import type { ProbeContext } from '../driver.js';
import { listedFormat, listFormats } from '../format-range.js';
import { Pictures, type PictureFeed } from '../pictures.js';
import type { Decoder } from './decoder.js';
import type { TunerOwner } from './tuner-owner.js';

export const PICTURE_WIDTH = 720;

const type = BufferType.VIDEO_CAPTURE;

/** The parts of the video node. It has no scaler, so the standard decides the size. */
export function videoParts(
  { device, pictures }: ProbeContext,
  formats: readonly string[],
  decoder: Decoder,
  owner: TunerOwner,
): NodePart[] {
  let fourcc = listedFormat(formats, undefined);
  const pixOf = (wish: string): PixFormat =>
    pictures.format({
      pixelFormat: wish,
      width: PICTURE_WIDTH,
      height: decoder.is525 ? 480 : 576,
      field: Field.INTERLACED,
      ...(pixelFormat(wish)?.kind === 'yuv' && { colorspace: Colorspace.SMPTE170M }),
    });
  /** Follows the tuner from programme to programme. */
  const openScreen = () => {
    let showing: { pattern: string | undefined; feed: PictureFeed } | undefined;
    const close = (): void => {
      showing?.feed.close();
      showing = undefined;
    };
    const currentFeed = (): PictureFeed => {
      const { programme = { pattern: 'noise' } } = decoder;
      const { pattern } = programme;
      if (showing && showing.pattern === pattern) return showing.feed;
      close();
      const source = pattern === undefined ? pictures : new Pictures(patternSource(pattern), pictures.options);
      return (showing = { pattern, feed: source.feed(pixOf(fourcc), decoder.interval) }).feed;
    };
    const frame: Preview['frame'] = (shot) => currentFeed().frame(shot);
    return { warmUp: () => currentFeed().warmUp(), frame, close };
  };
  const screen = openScreen();

  const queue = captureQueue(device, {
    format: () => ({ type, pix: pixOf(fourcc) }),
    interval: () => decoder.interval,
    prepareStreaming: () => owner.claim('TV', queue),
    unprepareStreaming: () => owner.release(queue),
    start: screen.warmUp,
    frame: screen.frame,
    stop: screen.close,
    preview: openScreen,
  });
  decoder.queues.push(queue);

  const operations: Operations = {
    ...listFormats(formats),
    G_FMT: () => ({ format: { type, pix: pixOf(fourcc) } }),
    TRY_FMT: ({ format }) => ({ format: { type, pix: pixOf(listedFormat(formats, format?.pix?.pixelFormat)) } }),
    S_FMT({ format }) {
      owner.check('TV');
      queue.checkIdle();
      fourcc = listedFormat(formats, format?.pix?.pixelFormat);
      return { format: { type, pix: pixOf(fourcc) } };
    },
  };
  return [{ operations }, decoder, new QueuePart(queue)];
}
