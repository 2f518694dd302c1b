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
  type DeviceNode,
  type Format,
  type Fraction,
  type NodePart,
  type Operations,
  type PictureFeed,
  type PixFormat,
  type ProbeContext,
} from '../../driver-kit/index.js';
import { Firmware } from './firmware.js';
import { Inputs } from './inputs.js';
import { MetadataStream } from './metadata.js';
import { hasRates, Modes, nearestInterval, type Choice } from './modes.js';
import { selectionOperations } from './selection.js';
import type { NodeSettings, WebcamSettings } from './settings.js';
import { byType, SharedQueuePart } from './shared-queue.js';

export interface CameraNode {
  readonly node: DeviceNode;
  interval(): Fraction;
  /** Makes it tell a metadata node of its frames. */
  describeOn(metadata: MetadataStream): void;
}

/** Adds one video node with its own formats, controls and stream. `extension` gives a part that may add controls. */
export function addCameraNode(
  { device, pictures }: ProbeContext,
  settings: WebcamSettings,
  node: NodeSettings,
  extension?: (controls: ControlSet) => NodePart,
): CameraNode {
  const { multiplanar, optics, field, selection } = node;
  let observer: MetadataStream | undefined;
  const type = multiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
  const modes = new Modes(node.formats, device.limits);
  const choose = ({ format }: { format?: Format | undefined }): Choice =>
    modes.nearest(format?.pix?.pixelFormat ?? '', format?.pix ?? { width: 0, height: 0 });
  const inputs = new Inputs(node, {
    checkIdle: () => queue.checkIdle(),
    standardChanged: () => use(choice),
  });
  const formatOf = ({ entry, width, height: listed }: Choice): { type: BufferType; pix: PixFormat } => {
    const kind = pixelFormat(entry.fourcc)?.kind;
    const colorimetry = entry.colorimetry ?? (kind === 'yuv' || kind === 'grey' ? node.colorimetry : {});
    const height = inputs.heightOf(listed);
    const pix = pictures.format({ pixelFormat: entry.fourcc, width, height, field, ...colorimetry }, { multiplanar });
    const sizes = entry.sizeImage[`${width}x${height}`] ?? [];
    // Padded rows may need more than the profile states.
    for (const [index, plane] of (multiplanar ? pix.planes : [pix]).entries())
      plane.sizeImage = Math.max(sizes[index] ?? plane.sizeImage, entry.compressed ? 0 : plane.sizeImage);
    return { type, pix };
  };
  const intervalOf = (requested: Fraction | undefined): Fraction =>
    nearestInterval(choice.mode, requested, inputs.interval ?? node.default.fps);
  const use = (chosen: Choice): void => {
    choice = chosen;
    format = formatOf(choice);
    interval = intervalOf(inputs.interval ?? interval);
  };

  let choice = modes.initial(node.default.fourcc, node.default.size);
  let format = formatOf(choice);
  let interval = intervalOf(node.default.fps ?? inputs.interval);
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

  const { timePerFrame, readBuffers } = node.parameters || {};
  const parameters = () => ({
    parameters: {
      capability: (timePerFrame ?? hasRates(choice.mode)) ? CAP_TIMEPERFRAME : 0,
      timePerFrame: interval,
      buffers: readBuffers ?? (settings.read === 'none' ? 0 : queue.minBuffers),
    },
  });
  const rateOperations: Operations = {
    G_PARM: parameters,
    S_PARM(requested) {
      if (queue.streaming) throw new ErrnoError('EBUSY', 'the rate cannot change while the camera streams');
      interval = intervalOf(requested.parameters?.timePerFrame);
      return parameters();
    },
  };
  const operations: Operations = {
    ...inputs.operations,
    ...modes.operations,
    ...(node.parameters && (timePerFrame === false ? { G_PARM: parameters } : rateOperations)),
    ...(selection && selectionOperations(selection, () => format.pix)),
    G_FMT: () => ({ format }),
    TRY_FMT: (requested) => ({ format: formatOf(choose(requested)) }),
    S_FMT(requested) {
      queue.checkIdle();
      use(choose(requested));
      return { format };
    },
  };

  const own = node.metadata?.sameNode ? node.metadata : undefined;
  const metadata = own && new MetadataStream(device, own, () => interval, { lock: options.lock, offsetBase: 1 << 30 });
  const aspect = selection?.pixelAspect;
  const added = device.addNode({
    kind: 'video',
    name: node.name ?? node.card ?? device.card,
    card: node.card,
    capabilities:
      (multiplanar ? Capability.VIDEO_CAPTURE_MPLANE : Capability.VIDEO_CAPTURE) |
      (metadata ? Capability.META_CAPTURE : 0) |
      (node.ioMc ? Capability.IO_MC : 0) |
      capabilities,
    lock: nodeLock,
    fixedModes: true,
    parts: [
      { operations: metadata ? byType(operations, metadata.operations) : operations },
      metadata ? new SharedQueuePart(queue, metadata.queue) : new QueuePart(queue),
      ...(node.controls.length > 0 || extension ? [controls] : []),
      ...(extension ? [extension(controls)] : []),
    ],
    ...(inputs.standards > 0n && { standards: () => inputs.standards }),
    ...(aspect && { pixelAspect: () => aspect }),
  });
  return { node: added, interval: () => interval, describeOn: (stream) => (observer = stream) };
}
