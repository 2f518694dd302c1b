import {
  Cid,
  Field,
  lengthOf,
  planeSizes,
  Quantization,
  type Adjustments,
  type FramePlan,
  type Picture,
  type PictureFeed,
  type PictureSettings,
  type PixFormat,
  type QueueBuffer,
  type Shot,
} from '../../../driver-kit/index.js';
import { VividCid } from '../controls.js';
import { dataOffsetOf } from '../video/planes.js';
import { is525 } from '../video/signal.js';
import { Artwork } from './artwork.js';
import { Pattern, patternOf } from './controls.js';
import type { Hardware } from './hardware.js';

/** enum v4l2_dv_rgb_range. */
const RgbRange = { LIMITED: 1, FULL: 2 };

/** One stream of video. Its picture follows the controls, the tuner and the selections as they change. */
export class Stream {
  private readonly feed: PictureFeed;
  private readonly artwork: Artwork;
  /** The format, less a last column that has no partner to share its chroma with. */
  private readonly drawn: PixFormat;
  private readonly sizes: readonly number[];
  /** What the controls did to the last picture. */
  private adjust: Adjustments = {};

  constructor(private readonly card: Hardware) {
    const { formats, chassis, controls } = card;
    const { pix, geometry } = formats;
    this.drawn = { ...pix, width: pix.width - (pix.width % geometry.pixelFormat.subsampling.x) };
    this.sizes = planeSizes(formats.format);
    this.artwork = new Artwork(card);
    this.feed = chassis.pictures.feed(this.drawn, geometry.interval, controls, () => this.settings());
  }

  warmUp(): Promise<void> {
    return this.feed.warmUp();
  }

  frame(plan: FramePlan, buffer: QueueBuffer): Picture | Promise<Picture> {
    const { controls, inputs, formats, output } = this.card;
    const sixtyHertz = inputs.isAnalogue && is525(inputs.source.standard);
    const count = buffer.sequence;
    let { picture } = plan;
    controls.assign(VividCid.READ_ONLY_INTEGER, count & 0xff);
    if (formats.geometry.field === Field.ALTERNATE) {
      // Both fields of a frame have its number, and at 60 Hz the bottom one comes first.
      buffer.sequence = count >>> 1;
      buffer.field = (count % 2 === 1) === sixtyHertz ? Field.TOP : Field.BOTTOM;
      if (sixtyHertz) picture = (picture ^ 1) >>> 0;
    }
    const sent = inputs.hasSignal && this.card.isReceivingOutput ? output.queue.oldest : undefined;
    if (sent) buffer.field = sent.field;
    const drawing = sent ? this.received(sent, plan.light) : this.preview({ ...plan, picture });
    const moment = { count: plan.picture, sequence: buffer.sequence, field: buffer.field, isGenerated: !sent };
    // With no light at all the picture is black, so nothing is drawn over it.
    const finish = (planes: Picture) =>
      this.fitted(plan.light === 0 ? planes : this.artwork.over(planes, () => this.target(), moment));
    return drawing instanceof Promise ? drawing.then(finish) : finish(drawing);
  }

  /** The generator's picture alone, which changes nothing on the card. */
  preview(shot: Shot): Picture | Promise<Picture> {
    return this.feed.frame(shot, (adjust) => (this.adjust = this.adjusted(adjust)));
  }

  close(): void {
    this.feed.close();
  }

  private received(sent: QueueBuffer, light: number): Picture | Promise<Picture> {
    const { output, chassis, formats } = this.card;
    const sizes = planeSizes({ type: output.geometry.type, pix: output.pix });
    const isAlike =
      output.pix.width === formats.pix.width &&
      output.pix.height === formats.pix.height &&
      sizes.every((size, plane) => size === this.sizes[plane]);
    if (isAlike && light === 1) return sent.payload();
    return chassis.pictures.convert(sent.payload(), output.pix, this.drawn, light);
  }

  /** Adds the data offsets. With odd measures, whole chroma samples take a little more or less room than the format has. */
  private fitted(planes: Picture): Picture {
    const { chassis, formats } = this.card;
    return this.sizes.map((size, index) => {
      const offset = dataOffsetOf(formats.geometry.pixelFormat, index);
      const segments = offset ? [Buffer.alloc(offset, offset), ...(planes[index] ?? [])] : (planes[index] ?? []);
      return lengthOf(segments) === size || chassis.pictures.options.padImage
        ? segments
        : [Buffer.concat(segments, size)];
    });
  }

  private target() {
    return { ...this.card.chassis.pictures.layoutOf(this.drawn), ...this.settings(), adjust: this.adjust };
  }

  private settings(): Partial<PictureSettings> {
    const { card } = this;
    const { window, interval } = card.formats.geometry;
    const { colorspace, ycbcrEncoding, quantization } = card.formats.pix;
    const pattern = card.inputs.reception === 'noise' ? Pattern.NOISE : card.value(VividCid.TEST_PATTERN);
    return {
      pattern: patternOf(pattern, card.chassis.settings.rigSource),
      scene: window.signal,
      crop: window.onSignal,
      compose: window.inBuffer,
      interval,
      colorspace,
      encoding: ycbcrEncoding,
      range: this.rgbRangeError === 'squeezed' ? Quantization.LIM_RANGE : quantization,
      alpha: card.value(Cid.ALPHA_COMPONENT),
    };
  }

  /** What becomes of RGB when the receiver is told another range than the source sends. */
  private get rgbRangeError(): 'squeezed' | 'stretched' | undefined {
    const { card } = this;
    if (card.inputs.kind !== 'hdmi' || card.formats.geometry.pixelFormat.kind !== 'rgb') return undefined;
    const told = card.value(Cid.DV_RX_RGB_RANGE);
    if (card.value(VividCid.LIMITED_RGB)) return told === RgbRange.FULL ? 'squeezed' : undefined;
    return told === RgbRange.LIMITED ? 'stretched' : undefined;
  }

  private adjusted(adjust: Adjustments): Adjustments {
    const { card } = this;
    const stretch = this.rgbRangeError === 'stretched' ? 255 / 219 : 1;
    return {
      ...adjust,
      hflip: adjust.hflip !== Boolean(card.value(VividCid.SENSOR_HFLIP)),
      vflip: adjust.vflip !== Boolean(card.value(VividCid.SENSOR_VFLIP)),
      contrast: (adjust.contrast ?? 1) * stretch,
      saturation: card.inputs.reception === 'grey' ? 0 : adjust.saturation,
    };
  }
}
