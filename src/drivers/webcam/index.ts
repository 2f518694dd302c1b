import { ControlSet } from '../../controls/set.js';
import { ErrnoError } from '../../core/errors.js';
import type { Operations } from '../../core/ioctls.js';
import { checkLimit } from '../../core/limits.js';
import { singleInput } from '../../core/signal-rules.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import type { Format, PixFormat } from '../../gen/v4l2d/v1/format.js';
import { pixelFormat } from '../../imaging/index.js';
import { CAP_TIMEPERFRAME, Capability } from '../../uapi/videodev.js';
import { captureQueue } from '../../videobuf/capture-queue.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import { defineDriver } from '../driver.js';
import type { PictureFeed } from '../pictures.js';
import { queueSetup } from '../queue-settings.js';
import { MetadataNode } from './metadata.js';
import { hasRates, Modes, nearestInterval, type Choice } from './modes.js';
import { webcamSettings } from './settings.js';

/** A camera with listed formats, sizes, rates and controls. It behaves as uvcvideo does, and runs every clone. */
export const webcam = defineDriver({
  name: 'webcam',
  settings: webcamSettings,

  probe({ device, pictures }, settings) {
    const { multiplanar } = settings;
    for (const { size } of settings.formats.flatMap(({ sizes }) => sizes)) {
      checkLimit(device.machine.host.limits, 'pictureSize', Math.max(size.width, size.height));
    }
    const type = multiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
    const modes = new Modes(settings.formats);
    const choose = ({ format }: { format?: Format | undefined }): Choice =>
      modes.nearest(format?.pix?.pixelFormat ?? '', format?.pix ?? { width: 0, height: 0 });
    const formatOf = ({ entry, width, height }: Choice): { type: BufferType; pix: PixFormat } => {
      const kind = pixelFormat(entry.fourcc)?.kind;
      const colorimetry = kind === 'yuv' || kind === 'grey' ? settings.colorimetry : {};
      return {
        type,
        pix: pictures.format({ pixelFormat: entry.fourcc, width, height, ...colorimetry }, { multiplanar }),
      };
    };

    let choice = modes.initial(settings.default.fourcc, settings.default.size);
    let format = formatOf(choice);
    let interval = nearestInterval(choice.mode, settings.default.fps);
    let feed: PictureFeed;

    const controls = new ControlSet(settings.controls, {
      latency: settings.controlLatency,
      inactiveErrno: settings.inactiveErrno ?? undefined,
    });
    const { options, nodeLock, capabilities } = queueSetup(device, settings);
    const queue = captureQueue(
      device,
      {
        format: () => format,
        interval: () => interval,
        start() {
          feed = pictures.feed(format.pix, interval, controls);
          metadata?.setVideoStreaming(true);
          return feed.warmUp();
        },
        frame: (plan) => feed.frame(plan),
        captured: (plan) => metadata?.captured(plan),
        stop() {
          feed.close();
          metadata?.setVideoStreaming(false);
        },
      },
      options,
    );

    const parameters = () => ({
      parameters: {
        capability: hasRates(choice.mode) ? CAP_TIMEPERFRAME : 0,
        timePerFrame: interval,
        buffers: settings.read === 'none' ? 0 : queue.minBuffers,
      },
    });
    const operations: Operations = {
      ...singleInput(settings.input),
      ...modes.operations,
      G_FMT: () => ({ format }),
      TRY_FMT: (wish) => ({ format: formatOf(choose(wish)) }),
      S_FMT(wish) {
        queue.checkIdle();
        choice = choose(wish);
        format = formatOf(choice);
        interval = nearestInterval(choice.mode, interval);
        return { format };
      },
      G_PARM: parameters,
      S_PARM(wish) {
        if (queue.streaming) throw new ErrnoError('EBUSY', 'the rate cannot change while the camera streams');
        interval = nearestInterval(choice.mode, wish.parameters?.timePerFrame);
        return parameters();
      },
    };

    device.addNode({
      kind: 'video',
      capabilities: (multiplanar ? Capability.VIDEO_CAPTURE_MPLANE : Capability.VIDEO_CAPTURE) | capabilities,
      lock: nodeLock,
      parts: [{ operations }, new QueuePart(queue), ...(settings.controls.length > 0 ? [controls] : [])],
    });
    const metadata = settings.metadata ? new MetadataNode(device, () => interval) : undefined;
  },
});
