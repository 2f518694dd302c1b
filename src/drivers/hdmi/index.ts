import {
  BufferType,
  Capability,
  captureQueue,
  Colorspace,
  defineDriver,
  DvFlag,
  ErrnoError,
  EventType,
  Field,
  listedFormat,
  listFormats,
  pixelFormat,
  QueuePart,
  queueSetup,
  roundUp,
  signalAction,
  SOURCE_CHANGE_RESOLUTION,
  TransferFunction,
  YcbcrEncoding,
  z,
  type Operations,
  type PictureFeed,
  type PixFormat,
  type Preview,
} from '../../driver-kit/index.js';
import { intervalOf } from './modes.js';
import { Receiver } from './receiver.js';
import { hdmiSettings, signalNames } from './settings.js';

/** A capture card with one HDMI input and no scaler: the picture has the size of the timings that are set. */
export const hdmi = defineDriver({
  name: 'hdmi',
  settings: hdmiSettings,

  probe({ device, pictures }, settings) {
    const { multiplanar } = settings;
    const type = multiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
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

    const nearest = (requested?: { pixelFormat?: string | undefined }): PixFormat => {
      const { width, height, interlaced, flags } = receiver.timings;
      const fourcc = listedFormat(settings.formats, requested?.pixelFormat);
      const { kind, alignment = { width: 1, height: 1 } } = pixelFormat(fourcc) ?? {};
      const hd = height >= 720;
      return pictures.format(
        {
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
          ...settings.colorimetry,
        },
        { multiplanar },
      );
    };
    let pix = nearest({ pixelFormat: settings.default.fourcc });
    const interval = () => intervalOf(receiver.timings);
    const openScreen = () =>
      pictures.feed(pix, interval(), undefined, () => ({ pattern: receiver.locked ? undefined : 'blue' }));
    let screen: PictureFeed;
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
          return { frame, close: () => own.close() };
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
      capabilities: (multiplanar ? Capability.VIDEO_CAPTURE_MPLANE : Capability.VIDEO_CAPTURE) | capabilities,
      lock: nodeLock,
      disabled: settings.parameters ? [] : ['G_PARM'],
      parts: [{ operations }, receiver, new QueuePart(queue), receiver.controls],
    });
    return { actions: { signal: signalAction(z.enum(signalNames), (signal) => receiver.setSignal(signal)) } };
  },
});
