import { ControlSet } from '../../controls/set.js';
import { ErrnoError } from '../../core/errors.js';
import type { Operations } from '../../core/ioctls.js';
import { singleInput } from '../../core/signal-rules.js';
import { BufferType, type Fraction } from '../../gen/v4l2d/v1/common.js';
import type { Format, PixFormat } from '../../gen/v4l2d/v1/format.js';
import { pixelFormat } from '../../imaging/index.js';
import { CAP_TIMEPERFRAME, Capability } from '../../uapi/videodev.js';
import { captureQueue } from '../../videobuf/capture-queue.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import type { ProbeContext } from '../driver.js';
import type { PictureFeed } from '../pictures.js';
import { queueSetup } from '../queue-settings.js';
import type { MetadataNode } from './metadata.js';
import { hasRates, Modes, nearestInterval, type Choice } from './modes.js';
import type { NodeSettings, WebcamSettings } from './settings.js';

export interface CameraNode {
  interval(): Fraction;
  /** Makes it tell a metadata node of its frames. */
  describeOn(metadata: MetadataNode): void;
}

/** Adds one video node with its own formats, controls and stream. */
export function addCameraNode(
  { device, pictures }: ProbeContext,
  settings: WebcamSettings,
  node: NodeSettings,
): CameraNode {
  const { multiplanar } = node;
  let observer: MetadataNode | undefined;
  const type = multiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
  const modes = new Modes(node.formats, device.machine.host.limits);
  const choose = ({ format }: { format?: Format | undefined }): Choice =>
    modes.nearest(format?.pix?.pixelFormat ?? '', format?.pix ?? { width: 0, height: 0 });
  const formatOf = ({ entry, width, height }: Choice): { type: BufferType; pix: PixFormat } => {
    const kind = pixelFormat(entry.fourcc)?.kind;
    const colorimetry = kind === 'yuv' || kind === 'grey' ? node.colorimetry : {};
    return {
      type,
      pix: pictures.format({ pixelFormat: entry.fourcc, width, height, ...colorimetry }, { multiplanar }),
    };
  };

  let choice = modes.initial(node.default.fourcc, node.default.size);
  let format = formatOf(choice);
  let interval = nearestInterval(choice.mode, node.default.fps);
  let feed: PictureFeed;

  const controls = new ControlSet(node.controls, {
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
        observer?.setVideoStreaming(true);
        return feed.warmUp();
      },
      frame: (plan) => feed.frame(plan),
      captured: (plan) => observer?.captured(plan),
      stop() {
        feed.close();
        observer?.setVideoStreaming(false);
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
    ...singleInput(node.input),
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
    parts: [{ operations }, new QueuePart(queue), ...(node.controls.length > 0 ? [controls] : [])],
  });
  return { interval: () => interval, describeOn: (metadata) => (observer = metadata) };
}
