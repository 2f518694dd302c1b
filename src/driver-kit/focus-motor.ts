import { ControlSet } from '../controls/set.js';
import { Quantization } from '../gen/v4l2d/v1/format.js';
import type { PictureFormat } from '../imaging/index.js';
import type { MediaDevice } from '../media/device.js';
import { Subdev, type SubdevOptions } from '../media/subdev.js';
import { Cid } from '../uapi/controls.js';
import { EntityFunction } from '../uapi/media.js';

/** The steps of the motor that spread a point over one more pixel. */
const STEPS_PER_PIXEL = 64;

/** The sub-device of a lens. The scene is far away, so it is sharp at 0. */
export class FocusMotor {
  readonly subdev: Subdev;
  private readonly controls = new ControlSet([{ id: Cid.FOCUS_ABSOLUTE, max: 1023 }]);

  constructor(media: MediaDevice, options: Omit<SubdevOptions, 'function' | 'controls'>) {
    this.subdev = new Subdev(media, { ...options, function: EntityFunction.LENS, controls: this.controls });
  }

  /** How many pixels a point of the scene covers. */
  get spread(): number {
    return 1 + this.controls.get(Cid.FOCUS_ABSOLUTE).value / STEPS_PER_PIXEL;
  }
}

/** The smaller picture by way of which detail finer than `pixels` is lost. Undefined if none is to be. */
export function shrunk({ width, height }: PictureFormat, pixels: number): PictureFormat | undefined {
  const shrink = (side: number) => Math.max(Math.round(side / pixels), 2);
  return pixels > 1
    ? { pixelFormat: 'RGB3', width: shrink(width), height: shrink(height), range: Quantization.DEFAULT }
    : undefined;
}
