import { ErrnoError } from '../../core/errors.js';
import type { Operations } from '../../core/ioctls.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import { Colorspace, Field, TransferFunction, YcbcrEncoding, type PixFormat } from '../../gen/v4l2d/v1/format.js';
import { patternSource, pixelFormat } from '../../imaging/index.js';
import { roundUp } from '../../imaging/layout.js';
import { DvFlag } from '../../uapi/dv-timings.js';
import { Capability, EventType, SOURCE_CHANGE_RESOLUTION } from '../../uapi/videodev.js';
import { captureQueue } from '../../videobuf/capture-queue.js';
import type { Preview } from '../../videobuf/queue-options.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import { defineDriver } from '../driver.js';
import { listedFormat, listFormats } from '../format-range.js';
import { Pictures, type PictureFeed } from '../pictures.js';
import { queueSetup } from '../queue-settings.js';
import { intervalOf } from './modes.js';
import { Receiver } from './receiver.js';
import { hdmiSettings } from './settings.js';

const type = BufferType.VIDEO_CAPTURE;

/** A capture card with one HDMI input and no scaler: the picture has the size of the timings that are set. */
export const hdmi = defineDriver({
  name: 'hdmi',
  settings: hdmiSettings,

  probe({ device, pictures }, settings) {
    const failIfLost = (): void => {
      if (settings.onLoss === 'error' && !receiver.locked) queue.fail('the signal is not the one that is set');
    };
    const receiver = new Receiver(device, settings, {
      checkIdle: () => queue.checkIdle(),
      timingsChanged: () => (pix = nearest(pix)),
      signalChanged() {
        node.emit({ type: EventType.SOURCE_CHANGE, id: 0, sourceChanges: SOURCE_CHANGE_RESOLUTION });
        if (queue.streaming) failIfLost();
        queue.sourceChanged();
      },
    });

    const nearest = (wish?: PixFormat): PixFormat => {
      const { width, height, interlaced, flags } = receiver.timings;
      const fourcc = listedFormat(settings.formats, wish?.pixelFormat);
      const { kind, alignment = { width: 1, height: 1 } } = pixelFormat(fourcc) ?? {};
      const hd = height >= 720;
      return pictures.format({
        pixelFormat: fourcc,
        width: roundUp(width, alignment.width),
        height: roundUp(height, alignment.height),
        field: interlaced ? Field.INTERLACED : Field.NONE,
        ...(kind === 'yuv' &&
          flags & DvFlag.IS_CE_VIDEO && {
            colorspace: hd ? Colorspace.REC709 : Colorspace.SMPTE170M,
            ycbcrEncoding: hd ? YcbcrEncoding.BT709 : YcbcrEncoding.BT601,
            transferFunction: TransferFunction.BT709,
          }),
      });
    };
    let pix = nearest();
    const interval = () => intervalOf(receiver.timings);
    const openScreen = (): Preview & Pick<PictureFeed, 'warmUp'> => {
      const feed = pictures.feed(pix, interval());
      const blue = new Pictures(patternSource('blue'), pictures.options).feed(pix, interval());
      return {
        warmUp: () => feed.warmUp(),
        frame: (shot) => (receiver.locked ? feed : blue).frame(shot),
        close() {
          feed.close();
          blue.close();
        },
      };
    };
    let screen: ReturnType<typeof openScreen>;

    const { options, nodeLock, capabilities } = queueSetup(device, settings);
    const queue = captureQueue(
      device,
      {
        format: () => ({ type, pix }),
        interval,
        start() {
          screen = openScreen();
          failIfLost();
          return screen.warmUp();
        },
        waiting: () => (receiver.locked || settings.onLoss === 'blue' ? undefined : 'none'),
        frame: (plan) => screen.frame(plan),
        stop: () => screen.close(),
        preview() {
          const own = openScreen();
          const frame: Preview['frame'] = (shot) => {
            if (!receiver.locked && settings.onLoss !== 'blue') throw new ErrnoError('ENOLINK', 'there is no signal');
            return own.frame(shot);
          };
          return { ...own, frame };
        },
      },
      options,
    );

    const operations: Operations = {
      ...listFormats(settings.formats),
      G_FMT: () => ({ format: { type, pix } }),
      TRY_FMT: ({ format }) => ({ format: { type, pix: nearest(format?.pix) } }),
      S_FMT({ format }) {
        queue.checkIdle();
        pix = nearest(format?.pix);
        return { format: { type, pix } };
      },
      G_PARM: () => ({
        parameters: { timePerFrame: interval(), buffers: settings.read === 'none' ? 0 : queue.minBuffers },
      }),
    };
    const node = device.addNode({
      kind: 'video',
      capabilities: Capability.VIDEO_CAPTURE | capabilities,
      lock: nodeLock,
      parts: [{ operations }, receiver, new QueuePart(queue), receiver.controls],
    });
    return { setSignal: (signal) => receiver.setSignal(signal) };
  },
});
