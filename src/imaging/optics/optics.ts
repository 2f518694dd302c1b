/** A camera's lens and sensor, as its driver sees them. See docs/optics.md. */
import type { Colour } from '../colour.js';
import { threeOf } from '../kernels.js';
import type { Lens } from './lens.js';
import { FULL_EXPOSURE, tint } from './light.js';
import { centreOf, DEFAULT_LIGHT, DEFAULT_TEMPERATURE, type Pose, type Staging } from './staging.js';
import { ORIGIN, subtract } from './vectors.js';

/** What a camera's controls have set. */
export interface OpticalState {
  /** In seconds. */
  readonly exposure: number;
  /** A factor, from 1. */
  readonly gain: number;
  /** The light that looks white, in kelvins. */
  readonly balance: number;
  /** In dioptres: 1 over the distance that is sharp. */
  readonly focus: number;
  /** A factor on the focal length. */
  readonly zoom: number;
  /** To the right, in degrees. */
  readonly pan: number;
  /** Upwards, in degrees. */
  readonly tilt: number;
}

/** What a camera's automatic controls can know of the scene. */
export interface Metering {
  /** The exposure times the gain at which white just clips, in seconds. */
  readonly fullExposure: number;
  /** Of the light, in kelvins. */
  readonly temperature: number;
  /** The focus at which the picture is sharp, in dioptres. */
  readonly focus: number;
}

/** What the rig decides about a camera. */
export interface Mount {
  readonly pose: Pose;
  /** Of its noise. */
  readonly seed: string;
  /** Of the scene as it is now. */
  staging(): Staging | undefined;
}

/** A picture that is nearer than this, in metres, counts as being this far. */
const NEAREST = 0.001;
/** The standard deviation of the noise at a gain of 2, in steps of a sample. */
const NOISE = 2;

/** The optics of one stream. */
export class Optics {
  /** The mean share of the light that the scene gave back, in the last frame that was drawn. */
  reflectance: number | undefined;

  /** Use `Pictures.optics`. */
  constructor(
    readonly lens: Lens,
    readonly mount: Mount,
  ) {}

  meter(staging = this.mount.staging()): Metering {
    return {
      fullExposure: FULL_EXPOSURE / (staging?.light ?? DEFAULT_LIGHT),
      temperature: staging?.temperature ?? DEFAULT_TEMPERATURE,
      focus: 1 / Math.max(Math.hypot(...subtract(centreOf(staging), this.mount.pose.position ?? ORIGIN)), NEAREST),
    };
  }

  /** For the `optics` of a feed's settings. */
  set(state: OpticalState): SetOptics {
    return new SetOptics(this, state);
  }
}

/** Optics with their controls in one state. */
export class SetOptics {
  constructor(
    readonly camera: Optics,
    readonly state: OpticalState,
  ) {}

  /** Its standard deviation, in steps of a sample. */
  get noise(): number {
    return this.camera.lens.noise * NOISE * Math.sqrt(Math.max(this.state.gain - 1, 0));
  }

  /** The linear light that white gives in each channel, where 1 clips. */
  white(staging: Staging = {}): Colour {
    const { exposure, gain, balance } = this.state;
    const { fullExposure, temperature } = this.camera.meter(staging);
    const colour = tint(temperature, balance);
    return threeOf((channel) => (colour[channel] * exposure * gain) / fullExposure);
  }
}
