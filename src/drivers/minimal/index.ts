import {
  BufferType,
  Capability,
  captureQueue,
  clamp,
  defineDriver,
  ErrnoError,
  QueuePart,
  queueSetup,
  queueShape,
  RangeType,
  singleInput,
  z,
  type Format,
  type Operations,
  type PictureFeed,
} from '../../driver-kit/index.js';

const SIZES = { minWidth: 48, maxWidth: 1024, stepWidth: 4, minHeight: 32, maxHeight: 768, stepHeight: 1 };
const INTERVAL = { numerator: 1, denominator: 30 };

/** The smallest useful driver: YUYV at 30 frames a second. */
export const minimal = defineDriver({
  name: 'minimal',
  settings: z.strictObject(queueShape),

  probe({ device, pictures }, settings) {
    const { pictureSize } = device.limits;
    const sizes = {
      ...SIZES,
      maxWidth: Math.min(SIZES.maxWidth, pictureSize - (pictureSize % SIZES.stepWidth)),
      maxHeight: Math.min(SIZES.maxHeight, pictureSize),
    };
    const nearest = ({ width = 0, height = 0 } = {}) => ({
      type: BufferType.VIDEO_CAPTURE,
      pix: pictures.format({
        pixelFormat: 'YUYV',
        width: clamp(width - (width % sizes.stepWidth), sizes.minWidth, sizes.maxWidth),
        height: clamp(height, sizes.minHeight, sizes.maxHeight),
      }),
    });
    let format = nearest({ width: 640, height: 480 }) satisfies Format;
    let feed: PictureFeed;

    const { options, nodeLock, capabilities } = queueSetup(device, settings);
    const queue = captureQueue(
      device,
      {
        format: () => format,
        interval: () => INTERVAL,
        start: () => (feed = pictures.feed(format.pix, INTERVAL)).warmUp(),
        frame: (plan) => feed.frame(plan),
        stop: () => feed.close(),
      },
      options,
    );

    const operations: Operations = {
      ...singleInput('Camera'),
      ENUM_FMT({ index }) {
        if (index > 0) throw new ErrnoError('EINVAL', 'there is one format');
        return { pixelFormat: 'YUYV', description: 'YUYV 4:2:2' };
      },
      ENUM_FRAMESIZES({ index, pixelFormat }) {
        if (index > 0 || pixelFormat !== 'YUYV')
          throw new ErrnoError('EINVAL', 'there is one range of sizes, for YUYV');
        return { type: RangeType.STEPWISE, stepwise: sizes };
      },
      G_FMT: () => ({ format }),
      TRY_FMT: (requested) => ({ format: nearest(requested.format?.pix) }),
      S_FMT(requested) {
        queue.checkIdle();
        format = nearest(requested.format?.pix);
        return { format };
      },
    };

    device.addNode({
      kind: 'video',
      capabilities: Capability.VIDEO_CAPTURE | capabilities,
      lock: nodeLock,
      parts: [{ operations }, new QueuePart(queue)],
    });
  },
});
