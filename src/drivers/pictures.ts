import { isDeepStrictEqual } from 'node:util';
import type { Control } from '../controls/control.js';
import type { ControlSet } from '../controls/set.js';
import type { FramePlan } from '../core/interference.js';
import type { Fraction } from '../gen/v4l2d/v1/common.js';
import { Colorspace, Field, PixFormat, Quantization, TransferFunction, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';
import {
  pixelFormat,
  planeLayouts,
  type Adjustments,
  type Picture,
  type PictureSettings,
  type Renderer,
  type Source,
} from '../imaging/index.js';
import { Cid } from '../uapi/controls.js';

const PICTURE_CONTROLS = [Cid.BRIGHTNESS, Cid.CONTRAST, Cid.SATURATION, Cid.HUE, Cid.HFLIP, Cid.VFLIP];

export interface PictureOptions {
  /** The rig named a source, which then replaces any scene that the profile has. */
  chosen?: boolean | undefined;
  /** Draws the frame stamp. */
  stamp?: boolean | undefined;
  /** Rounds each row up to a multiple of `to` bytes. With `hidden`, bytesperline does not say so. */
  padRows?: { to: number; hidden?: boolean | undefined } | undefined;
}

type FormatWish = Pick<PixFormat, 'pixelFormat' | 'width' | 'height'> & Partial<PixFormat>;

/** A device's source, with the rig's choices about it, so that drivers need not know of them. */
export class Pictures {
  constructor(
    readonly source: Source,
    readonly options: PictureOptions = {},
  ) {}

  /** Fills in the strides, sizes and colorimetry of a format. Colorimetry that `wish` has is kept, and so are `strides` that are wide enough. */
  format(wish: FormatWish, { multiplanar = false, strides = [] as readonly number[] } = {}): PixFormat {
    const { pixelFormat, width, height } = wish;
    const packed = planeLayouts({ pixelFormat, width, height, bytesPerLine: strides });
    const planes = planeLayouts({ pixelFormat, width, height, bytesPerLine: this.padded(packed) }).map(
      (plane, index) => ({
        ...plane,
        ...(this.options.padRows?.hidden && { bytesPerLine: packed[index]?.bytesPerLine }),
      }),
    );
    return PixFormat.fromPartial({
      field: Field.NONE,
      ...colorimetryOf(pixelFormat),
      ...wish,
      ...(multiplanar ? { planes } : planes[0]),
    });
  }

  /** Draws one stream. Brightness, contrast, saturation, hue and flips among `controls` change the picture. */
  feed(pix: PixFormat, interval: Fraction, controls?: ControlSet, more: Partial<PictureSettings> = {}): PictureFeed {
    const { pixelFormat, width, height, field } = pix;
    const settings = {
      pixelFormat,
      width,
      height,
      field,
      interval,
      bytesPerLine: this.padded(pix.planes.length > 0 ? pix.planes : [pix]),
      colorspace: pix.colorspace,
      encoding: pix.ycbcrEncoding,
      range: pix.quantization,
      stamp: this.options.stamp,
      ...more,
    };
    return new PictureFeed(this.source.render(settings), controls);
  }

  private padded(planes: readonly { bytesPerLine: number }[]): number[] {
    const step = this.options.padRows?.to ?? 1;
    return planes.map(({ bytesPerLine }) => Math.ceil(bytesPerLine / step) * step);
  }
}

/** The pictures of one stream. */
export class PictureFeed {
  private applied: Adjustments | undefined;
  /** The adjustments as last worked out, and what from. */
  private known: { light: number; values: unknown[]; adjust: Adjustments } | undefined;
  private readonly watched: readonly Control[];

  constructor(
    readonly renderer: Renderer,
    private readonly controls?: ControlSet,
  ) {
    this.watched = PICTURE_CONTROLS.flatMap((id) => controls?.find(id) ?? []);
  }

  /** Does the slow work of the first frame ahead of time. Return it from a FrameSource's `start`. */
  async warmUp(): Promise<void> {
    this.adjust(this.adjustments(1));
    await this.renderer.warmUp();
  }

  /** `amend` has the last word on what the controls do to the picture. */
  frame(
    { picture, timestamp, light }: Pick<FramePlan, 'picture' | 'timestamp' | 'light'>,
    amend = (adjust: Adjustments) => adjust,
  ): Picture | Promise<Picture> {
    this.adjust(amend(this.adjustments(light)));
    return this.renderer.frame(picture, { timestamp });
  }

  close(): void {
    this.renderer.close();
  }

  private adjustments(light: number): Adjustments {
    const { known, watched } = this;
    if (known?.light === light && watched.every((control, index) => control.current === known.values[index]))
      return known.adjust;
    const adjust = { ...(this.controls && adjustmentsOf(this.controls)), gain: light };
    this.known = { light, values: watched.map((control) => control.current), adjust };
    return adjust;
  }

  private adjust(adjust: Adjustments): void {
    if (adjust !== this.applied && !isDeepStrictEqual(adjust, this.applied)) this.renderer.update({ adjust });
    this.applied = adjust;
  }
}

/** A control's default changes nothing, and its two ends are the two extremes. */
function adjustmentsOf(controls: ControlSet): Adjustments {
  const level = (id: number): number => {
    const control = controls.find(id);
    if (!control) return 0;
    const { min, max, default: neutral } = control.range;
    const offset = control.value - Number(neutral);
    return offset === 0 ? 0 : offset / Number(offset > 0 ? max - neutral : neutral - min);
  };
  return {
    brightness: level(Cid.BRIGHTNESS),
    contrast: 1 + level(Cid.CONTRAST),
    saturation: 1 + level(Cid.SATURATION),
    hue: 180 * level(Cid.HUE),
    hflip: level(Cid.HFLIP) !== 0,
    vflip: level(Cid.VFLIP) !== 0,
  };
}

function colorimetryOf(fourcc: string): Partial<PixFormat> {
  const kind = pixelFormat(fourcc)?.kind;
  if (kind === 'bayer') return { colorspace: Colorspace.RAW };
  if (kind === 'jpeg') return { colorspace: Colorspace.JPEG };
  if (kind === 'rgb' || kind === 'hsv') return { colorspace: Colorspace.SRGB };
  return {
    colorspace: Colorspace.SRGB,
    transferFunction: TransferFunction.BT709,
    ycbcrEncoding: YcbcrEncoding.BT601,
    quantization: Quantization.LIM_RANGE,
  };
}
