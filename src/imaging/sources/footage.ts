import type { Payer } from '../../base/allowance.js';
import { messageOf } from '../../base/errors.js';
import { secondsOf } from '../../base/units.js';
import type { Interval } from '../picture.js';
import { refusedPixels } from '../video/ffmpeg.js';
import type { FileKind } from '../video/file-kind.js';
import { Viewer, type Footage } from '../video/shared-decoder.js';
import { openVideo, type VideoFile } from '../video/video-file.js';
import type { Sampling } from '../video/video-reader.js';
import { y4mFrameLength } from '../video/y4m.js';
import type { Clip, ClipReader } from './clip.js';
import type { Timing } from './stills.js';

/** A rate above this is a container's unit of time, given for want of a rate, as in WebM from a browser. */
const FASTEST_RATE = 480;
const USUAL_INTERVAL = { numerator: 1, denominator: 30 };
/** Decoders round a frame's sides up by about this much. */
const PADDING = 1.15;
const USUAL_PIXELS = 1920 * 1080;

type VideoName = Pick<Footage, 'id' | 'path' | 'name' | 'background'> & { readonly kind: FileKind };

/** Opens a video. It decodes the first frame to be shown, so that a broken file is found at once. */
export async function videoClip(file: VideoName, timing: Timing, payer: Payer): Promise<Clip> {
  const video = await probe(file, payer);
  const { format, isExact } = video;
  const footage = {
    ...file,
    pixels: format.width * format.height,
    frameBytes: y4mFrameLength(format),
    needsFfmpeg: !isExact,
  };
  const statesRate = isExact || 1 / secondsOf(video.interval) <= FASTEST_RATE;
  const samplings = new Map<string, Sampling>();

  const open = (camera: Interval, reading: Payer): ClipReader => {
    const usable = camera.numerator > 0 && camera.denominator > 0 ? camera : undefined;
    const interval = statesRate ? video.interval : (usable ?? USUAL_INTERVAL);
    const variant = `${interval.numerator}/${interval.denominator}`;
    const sampling = samplings.get(variant) ?? { interval, isResampled: !statesRate, length: Infinity };
    samplings.set(variant, sampling);
    const reader = new Viewer(footage, sampling, reading);
    const start = BigInt(Math.round((timing.start ?? 0) * 1000));
    return {
      variant,
      indexAt(elapsed) {
        const { numerator, denominator } = usable ?? interval;
        // In microseconds, times the camera's denominator.
        const time = start * BigInt(denominator) + BigInt(elapsed) * BigInt(numerator) * 1_000_000n;
        const index = Number(
          (time * BigInt(interval.denominator)) / (BigInt(denominator) * BigInt(interval.numerator) * 1_000_000n),
        );
        return timing.end === 'hold' ? Math.min(index, sampling.length - 1) : index % sampling.length;
      },
      reached: (index) => void (reader.index = index),
      isAlone: () => reader.isAlone,
      read: (index) => reader.read(index),
      close: () => reader.close(),
    };
  };
  if (timing.start) await checkStart(open(USUAL_INTERVAL, payer), timing.start);
  return { id: file.id, markers: false, open };
}

/** The size of the frames is not known before, so ffmpeg is held to what has been paid for, and says if it needs more. */
async function probe(
  { path, kind }: VideoName,
  payer: Payer,
): Promise<Pick<VideoFile, 'format' | 'interval' | 'isExact'>> {
  const checked = async (video: VideoFile) => {
    if (!(await video.next())) throw new Error('it holds no complete frame');
    return { format: video.format, interval: video.interval, isExact: video.isExact };
  };
  if (kind === 'y4m') {
    const video = await openVideo(path);
    return Promise.resolve(payer.borrow(y4mFrameLength(video.format), () => checked(video))).finally(() =>
      video.close(),
    );
  }
  for (let pixels = USUAL_PIXELS; ;) {
    try {
      const maxPixels = Math.ceil(pixels * PADDING);
      return await payer.borrow((16 << 20) + 14 * pixels, async () => {
        const video = await openVideo(path, { maxPixels });
        return checked(video).finally(() => video.close());
      });
    } catch (error) {
      const needed = refusedPixels(messageOf(error)) ?? 0;
      if (needed <= pixels) throw error;
      pixels = needed;
    }
  }
}

async function checkStart(reader: ClipReader, milliseconds: number): Promise<void> {
  try {
    if (!(await reader.read(reader.indexAt(0), { width: 1, height: 1 })))
      throw new Error(`it ends before its start at ${milliseconds / 1000}s`);
  } finally {
    reader.close();
  }
}
