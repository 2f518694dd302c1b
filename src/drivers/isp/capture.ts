import {
  adjustColorimetry,
  BufferType,
  Capability,
  captureQueue,
  colorimetryKeys,
  Colorspace,
  convert,
  describeFormat,
  EntityFunction,
  ErrnoError,
  hasErrno,
  mismatch,
  pixelFormat,
  PixFormat,
  QueuePart,
  queueSetup,
  RangeType,
  Subdev,
  walk,
  type BufferQueue,
  type BusFormat,
  type DataLink,
  type Entity,
  type Format,
  type Fraction,
  type FramePlan,
  type FrameSource,
  type MediaDevice,
  type Operations,
  type Picture,
  type Pictures,
  type Pipeline,
  type Preview,
  type QueueSettings,
} from '../../driver-kit/index.js';
import { DEFAULT_INTERVAL, SINK, sinkFlags, type Block } from './block.js';
import { adjustSize, codesByFormat, defaultFormat, pixelFormatOf, sizeRange } from './formats.js';
import { Route } from './route.js';
import type { EntitySpec } from './schema.js';

/** A video node that stores what arrives on its sink. It converts nothing, so its format must be that of its link. */
export class Capture implements FrameSource {
  readonly entity: Entity;
  private readonly queue: BufferQueue;
  private pix: PixFormat;
  private pipeline: Pipeline | undefined;
  private route: Route | undefined;

  constructor(
    private readonly media: MediaDevice,
    spec: EntitySpec<'capture'>,
    private readonly blocks: ReadonlyMap<Entity, Block>,
    settings: QueueSettings,
    private readonly pictures: Pictures,
  ) {
    this.pix = this.adjust(PixFormat.create(defaultFormat));
    const { name, exclusive } = spec;
    this.entity = media.graph.addEntity({
      name,
      exclusive,
      function: EntityFunction.IO_V4L,
      pads: [sinkFlags(spec)],
      operations: { validateLink: (link) => this.validateLink(link) },
    });
    const { options, nodeLock, capabilities } = queueSetup(media.device, settings);
    this.queue = captureQueue(media.device, this, { ...options, removable: true });
    media.device.addNode({
      kind: 'video',
      name,
      lock: nodeLock,
      capabilities: capabilities | Capability.VIDEO_CAPTURE | Capability.IO_MC,
      parts: [{ operations: this.operations() }, media.interfaceOf(this.entity), new QueuePart(this.queue)],
    });
  }

  format(): Format {
    return { type: BufferType.VIDEO_CAPTURE, pix: this.pix };
  }

  /** Takes the format that its link carries, unless it has buffers. */
  follow(sent: BusFormat): void {
    if (!this.queue.busy) this.pix = this.adjust(PixFormat.create({ ...sent, pixelFormat: pixelFormatOf(sent.code) }));
  }

  interval(): Fraction {
    return this.route?.interval ?? DEFAULT_INTERVAL;
  }

  async prepareStreaming(): Promise<void> {
    const pad = this.entity.pad(SINK);
    this.checkSizes();
    this.pipeline = await this.media.startPipeline(pad);
    try {
      this.route = new Route(pad, this.blocks);
    } catch (error) {
      this.unprepareStreaming();
      throw error;
    }
  }

  unprepareStreaming(): void {
    this.route?.close();
    this.pipeline?.stop();
    this.route = this.pipeline = undefined;
  }

  async start(): Promise<void> {
    await this.route?.warmUp();
  }

  frame(plan: FramePlan): Picture | Promise<Picture> {
    if (!this.route?.current) this.reroute();
    if (!this.route) plan.error = true;
    return this.route ? this.store(this.route.frame(plan)) : [];
  }

  preview(): Preview {
    let route: Route | undefined;
    let formats = '';
    const close = (): void => {
      route?.close();
      route = undefined;
    };
    const frame: Preview['frame'] = (shot) => {
      const now = JSON.stringify(this.formats());
      if (now !== formats || !route?.current) close();
      formats = now;
      this.checkSizes();
      return this.store((route ??= new Route(this.entity.pad(SINK), this.blocks, { holds: false })).frame(shot));
    };
    return { frame, close };
  }

  /** Of every pad that enabled links lead to. */
  private formats(): (BusFormat | PixFormat)[] {
    return [...walk(this.entity)].flatMap(({ pads }) => pads.map((pad) => Subdev.formatOf(pad) ?? this.pix));
  }

  /** The queue knows only the last picture of the way, and a scaler may have shrunk it. */
  private checkSizes(): void {
    for (const { width, height } of this.formats()) this.media.device.limits.checkPicture({ width, height });
  }

  /** Follows a dynamic link. While the new way is broken, buffers come back empty and flagged as errors. */
  private reroute(): void {
    this.route?.close();
    this.route = undefined;
    try {
      this.route = new Route(this.entity.pad(SINK), this.blocks);
    } catch (error) {
      if (!hasErrno(error, 'EPIPE')) throw error;
    }
  }

  private operations(): Operations {
    return {
      ENUM_FMT({ index, mbusCode }) {
        const fourcc = (mbusCode ? [pixelFormatOf(mbusCode)] : [...codesByFormat.keys()])[index];
        if (fourcc === undefined) throw new ErrnoError('EINVAL', `there is no format ${index}`);
        return { pixelFormat: fourcc, description: pixelFormat(fourcc)?.description };
      },
      ENUM_FRAMESIZES({ index, pixelFormat: fourcc }) {
        if (index > 0 || !codesByFormat.has(fourcc)) throw new ErrnoError('EINVAL', `${fourcc} has no size ${index}`);
        return { type: RangeType.CONTINUOUS, stepwise: { ...sizeRange, stepWidth: 1, stepHeight: 1 } };
      },
      G_FMT: () => ({ format: this.format() }),
      TRY_FMT: ({ format }) => ({ format: { ...format, pix: this.adjust(format?.pix) } }),
      S_FMT: ({ format }) => {
        this.queue.checkIdle();
        this.pix = this.adjust(format?.pix);
        return { format: this.format() };
      },
    };
  }

  /** Colorimetry counts only where both ends state it. */
  private validateLink(link: DataLink): void {
    const sent = Subdev.formatOf(link.source);
    if (!sent) return;
    const { pix } = this;
    const own = `${pix.pixelFormat}/${pix.width}x${pix.height}`;
    if (sent.width !== pix.width || sent.height !== pix.height || pixelFormatOf(sent.code) !== pix.pixelFormat) {
      throw mismatch(link, describeFormat(sent), own);
    }
    const key = colorimetryKeys.find((each) => sent[each] && pix[each] && sent[each] !== pix[each]);
    if (key) throw mismatch(link, `${describeFormat(sent)} with ${key} ${sent[key]}`, `${own} with ${key} ${pix[key]}`);
  }

  private adjust(requested = PixFormat.create()): PixFormat {
    const fourcc = codesByFormat.has(requested.pixelFormat) ? requested.pixelFormat : 'RGB3';
    const colorimetry = adjustColorimetry({ ...requested, pixelFormat: fourcc });
    colorimetry.colorspace ||= Colorspace.SRGB;
    const pix = this.pictures.format({ ...adjustSize(requested), ...colorimetry, pixelFormat: fourcc });
    return { ...pix, field: requested.field || pix.field, flags: requested.flags };
  }

  /** Lays the bus's pixels out in the rows of a buffer. */
  private async store(arriving: Promise<Picture>): Promise<Picture> {
    const layout = this.pictures.layoutOf(this.pix);
    return convert(await arriving, { ...layout, bytesPerLine: 0 }, layout);
  }
}
