import {
  BufferType,
  captureQueue,
  Colorspace,
  Field,
  listedFormat,
  listFormats,
  pixelFormat,
  QueuePart,
  type NodePart,
  type Operations,
  type PictureFeed,
  type PixFormat,
  type ProbeContext,
} from '../../driver-kit/index.js';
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
  const pixOf = (requested: string): PixFormat =>
    pictures.format({
      pixelFormat: requested,
      width: PICTURE_WIDTH,
      height: decoder.is525 ? 480 : 576,
      field: Field.INTERLACED,
      ...(pixelFormat(requested)?.kind === 'yuv' && { colorspace: Colorspace.SMPTE170M }),
    });
  /** Follows the tuner from programme to programme. */
  const openScreen = (): PictureFeed =>
    pictures.feed(pixOf(fourcc), decoder.interval, undefined, () => ({
      pattern: decoder.programme ? decoder.programme.pattern : 'noise',
    }));
  let screen: PictureFeed;
  const queue = captureQueue(device, {
    format: () => ({ type, pix: pixOf(fourcc) }),
    interval: () => decoder.interval,
    prepareStreaming: () => owner.claim('TV', queue),
    unprepareStreaming: () => owner.release(queue),
    start: () => (screen = openScreen()).warmUp(),
    frame: (plan) => screen.frame(plan),
    stop: () => screen.close(),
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
