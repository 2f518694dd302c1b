import {
  BufferType,
  CAP_TIMEPERFRAME,
  Capability,
  captureQueue,
  ControlSet,
  ErrnoError,
  pixelFormat,
  QueuePart,
  queueSetup,
  singleInput,
  type Format,
  type Fraction,
  type Operations,
  type PictureFeed,
  type PixFormat,
  type ProbeContext,
} from '../../driver-kit/index.js';
import { Firmware } from './firmware.js';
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
  const { multiplanar, optics } = node;
  let observer: MetadataNode | undefined;
  const type = multiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
  const modes = new Modes(node.formats, device.limits);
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
  const startFirmware = () => optics && new Firmware(pictures, optics, controls, interval);
  const feedOf = (own: Firmware | undefined) =>
    pictures.feed(format.pix, interval, controls, () => own?.settings() ?? {});
  let firmware = startFirmware();
  firmware?.settle();
  const { options, nodeLock, capabilities } = queueSetup(device, settings);
  const queue = captureQueue(
    device,
    {
      format: () => format,
      interval: () => interval,
      start() {
        firmware = startFirmware();
        firmware?.settle();
        feed = feedOf(firmware);
        observer?.setVideoStreaming(true);
        return feed.warmUp();
      },
      frame: (plan) => feed.frame(plan),
      captured(plan) {
        firmware?.captured(plan);
        observer?.captured(plan);
      },
      ...(optics && { preview: () => feedOf(startFirmware()) }),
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
    TRY_FMT: (requested) => ({ format: formatOf(choose(requested)) }),
    S_FMT(requested) {
      queue.checkIdle();
      choice = choose(requested);
      format = formatOf(choice);
      interval = nearestInterval(choice.mode, interval);
      return { format };
    },
    G_PARM: parameters,
    S_PARM(requested) {
      if (queue.streaming) throw new ErrnoError('EBUSY', 'the rate cannot change while the camera streams');
      interval = nearestInterval(choice.mode, requested.parameters?.timePerFrame);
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
