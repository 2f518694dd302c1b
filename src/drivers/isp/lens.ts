import { Cid, ControlSet, EntityFunction, Subdev, type MediaDevice } from '../../driver-kit/index.js';
import type { EntitySpec } from './schema.js';

/** The steps of the motor that spread a point over one more pixel. */
const STEPS_PER_PIXEL = 64;

/** A focus motor. The scene is far away, so it is sharp at 0. */
export class Lens {
  readonly subdev: Subdev;
  private readonly controls = new ControlSet([{ id: Cid.FOCUS_ABSOLUTE, max: 1023 }]);

  constructor(media: MediaDevice, { name }: EntitySpec<'lens'>) {
    this.subdev = new Subdev(media, { name, function: EntityFunction.LENS, controls: this.controls });
  }

  /** How many pixels a point of the scene covers. */
  get spread(): number {
    return 1 + this.controls.get(Cid.FOCUS_ABSOLUTE).value / STEPS_PER_PIXEL;
  }
}
