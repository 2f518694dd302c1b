import {
  Cid,
  clamp,
  nanoseconds,
  secondsOf,
  type ControlSet,
  type Fraction,
  type FramePlan,
  type PictureSettings,
  type Pictures,
} from '../../driver-kit/index.js';
import { Dial, type Move } from './dial.js';
import type { LensSettings } from './settings.js';

type Optics = ReturnType<Pictures['optics']>;
type Metering = ReturnType<Optics['meter']>;

/** Exposure counts in 100 µs, and pan and tilt in seconds of arc. */
const EXPOSURE_UNITS = 10_000;
const ANGLE_UNITS = 3600;
/** V4L2_EXPOSURE_AUTO and V4L2_EXPOSURE_APERTURE_PRIORITY, in which the camera picks the time. */
const AUTOMATIC_TIME = [0, 3];
const MAX_GAIN = 16;
/** With a dynamic frame rate, the rate drops before the gain goes past this. */
const QUIET_GAIN = 4;
/** Of a zoom control that counts from 0. */
const MAX_ZOOM = 4;
/** Automatic exposure puts white here. It lifts a scene that is darker than mid-grey, by up to MAX_LIFT. */
const WHITE = 0.9;
const MID_GREY = 0.18;
const MAX_LIFT = 4;
const COOLEST_BALANCE = 1000;

/** What a camera with optics does with its controls during one stream: it reads them, and moves the automatic ones. */
export class Firmware {
  private readonly optics: Optics;
  private readonly exposure: Dial;
  private readonly gain: Dial;
  private readonly balance: Dial;
  private readonly focus: Dial;
  private readonly zoom: Dial;
  /** Of the frame before, since a camera can only answer what it has seen. */
  private metering: Metering;

  constructor(
    pictures: Pictures,
    private readonly lens: LensSettings,
    private readonly controls: ControlSet,
    private readonly interval: Fraction,
  ) {
    this.optics = pictures.optics(lens);
    this.exposure = new Dial(controls, Cid.EXPOSURE_ABSOLUTE, { min: 1, max: 2000, step: 1 });
    this.gain = new Dial(controls, Cid.GAIN, { min: 0, max: 255, step: 1 });
    this.balance = new Dial(controls, Cid.WHITE_BALANCE_TEMPERATURE, { min: 2000, max: 7500, step: 10 });
    this.focus = new Dial(controls, Cid.FOCUS_ABSOLUTE, { min: 0, max: 1000, step: 1 });
    this.zoom = new Dial(controls, Cid.ZOOM_ABSOLUTE, { min: 1, max: 1, step: 1 });
    this.metering = this.optics.meter();
    this.adapt('hidden');
  }

  /** Puts the automatic controls where the scene wants them, so that a stream's first frame is a good one. */
  settle(): void {
    this.adapt('all');
  }

  /** The sensor takes a frame. */
  captured(plan: FramePlan): void {
    this.adapt('gradually');
    this.metering = this.optics.meter();
    plan.exposure = nanoseconds((this.exposure.value * 1000) / EXPOSURE_UNITS);
  }

  /** The optics as the controls have them. */
  settings(): Partial<PictureSettings> {
    const { exposure, gain, balance, focus, zoom, controls } = this;
    return {
      optics: this.optics.set({
        exposure: Math.max(exposure.value, 0) / EXPOSURE_UNITS,
        gain: MAX_GAIN ** gain.share,
        balance: Math.max(balance.value, COOLEST_BALANCE),
        focus: focus.share / this.lens.nearestFocus,
        zoom: zoom.range.min > 0 ? zoom.value / zoom.range.min : 1 + (MAX_ZOOM - 1) * zoom.share,
        pan: (controls.find(Cid.PAN_ABSOLUTE)?.value ?? 0) / ANGLE_UNITS,
        tilt: (controls.find(Cid.TILT_ABSOLUTE)?.value ?? 0) / ANGLE_UNITS,
      }),
    };
  }

  private adapt(move: Move): void {
    const { balance, focus, metering } = this;
    this.adaptExposure(move);
    if (this.isOn(Cid.AUTO_WHITE_BALANCE) ?? !balance.isControl) balance.approach(metering.temperature, move);
    if (this.isOn(Cid.FOCUS_AUTO) ?? !focus.isControl)
      focus.approach(focus.at(metering.focus * this.lens.nearestFocus), move);
  }

  /** Time comes first, up to the frame interval, and then gain. */
  private adaptExposure(move: Move): void {
    const { exposure, gain } = this;
    const mode = this.controls.find(Cid.EXPOSURE_AUTO)?.value;
    const picksTime = mode === undefined ? !exposure.isControl : AUTOMATIC_TIME.includes(mode);
    const picksGain = this.isOn(Cid.AUTOGAIN) ?? picksTime;
    const lift = clamp(MID_GREY / (this.optics.reflectance ?? MID_GREY), 1, MAX_LIFT);
    const needed = WHITE * lift * this.metering.fullExposure * EXPOSURE_UNITS;

    let time = exposure.value;
    if (picksTime) {
      const { min, step } = exposure.range;
      const frameTime = min + step * Math.floor((secondsOf(this.interval) * EXPOSURE_UNITS - min) / step);
      const mayLinger = this.isOn(Cid.EXPOSURE_AUTO_PRIORITY) ?? false;
      const wanted = picksGain ? needed : needed / MAX_GAIN ** gain.share;
      const longest = mayLinger ? Math.max(frameTime, picksGain ? needed / QUIET_GAIN : wanted) : frameTime;
      time = exposure.nearest(Math.min(wanted, longest));
      exposure.approach(time, move);
      // Gain brings noise, so it does not make up for the rounding of the time.
      if (wanted <= Math.min(longest, exposure.range.max)) time = Infinity;
    }
    if (picksGain) gain.approach(gain.at(Math.log(Math.max(needed / time, 1) || 1) / Math.log(MAX_GAIN)), move);
  }

  /** Undefined if the camera has no such control. */
  private isOn(id: number): boolean | undefined {
    const control = this.controls.find(id);
    return control && control.value !== 0;
  }
}
