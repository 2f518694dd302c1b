import {
  ControlSet,
  ErrnoError,
  Field,
  holdsOneField,
  PixFormat,
  Rect,
  type BufferType,
  type Fraction,
  type FrameSize,
  type Operations,
  type PixelFormat,
} from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import { toggle, VividCid } from '../controls.js';
import { at } from '../lists.js';
import { offeredFormats } from '../settings.js';
import { asKept, bufferTypes, laidOut, stridesOf } from './planes.js';
import type { Signal } from './signal.js';
import { Window, type Abilities } from './window.js';

interface Owner {
  signal(): Signal;
  /** Throws if buffers exist. */
  checkIdle(): void;
  /** A control has switched cropping, composing or scaling. */
  abilitiesChanged(): void;
}

/** A picture's format without its colorimetry. */
export interface Shape {
  readonly pixelFormat: PixelFormat;
  readonly size: FrameSize;
  readonly field: Field;
  readonly strides: readonly number[];
}

/** The pixel format, size, field and selections of a video node, in either direction. */
export class Geometry {
  readonly type: BufferType;
  readonly otherType: BufferType;
  readonly offered: readonly PixelFormat[];
  /** Those that switch its abilities, unless the profile fixes them. */
  readonly controls: ControlSet;
  window: Window;
  pixelFormat: PixelFormat;
  private strides: readonly number[] = [];
  private tvField = Field.INTERLACED;
  private streams = 0;
  private readonly firstId: number;
  private readonly fixed: readonly (keyof Abilities)[] | undefined;

  constructor(
    private readonly chassis: Chassis,
    private readonly direction: 'capture' | 'output',
    private readonly owner: Owner,
  ) {
    const { settings } = chassis;
    const word = direction === 'capture' ? 'Capture' : 'Output';
    ({ type: this.type, other: this.otherType } = bufferTypes(direction, settings.multiplanar));
    this.offered = offeredFormats(settings);
    this.pixelFormat = at(this.offered, 0, 'format');
    this.firstId = direction === 'capture' ? VividCid.CAN_CROP : VividCid.OUTPUT_CAN_CROP;
    this.fixed =
      settings[`${direction}Abilities`] ?? (settings.errorInjection ? undefined : ['crop', 'compose', 'scale']);
    const specs = ['Cropping', 'Composing', 'Scaler'].map((name, index) =>
      toggle(this.firstId + index, `Enable ${word} ${name}`, 1),
    );
    this.controls = new ControlSet(this.fixed ? [] : specs, {
      apply: () => owner.checkIdle(),
      changed: () => owner.abilitiesChanged(),
    });
    this.window = this.wholeSignal();
  }

  get field(): Field {
    return this.fieldNear(this.tvField);
  }

  /** Seconds per buffer. */
  get interval(): Fraction {
    const { interval } = this.owner.signal();
    return this.field === Field.ALTERNATE ? { ...interval, denominator: interval.denominator * 2 } : interval;
  }

  get shape(): Shape {
    return { pixelFormat: this.pixelFormat, size: this.window.size, field: this.field, strides: this.strides };
  }

  /** Shows the whole signal at its own size. */
  reset(): void {
    this.window = this.wholeSignal();
    this.strides = [];
  }

  /** Counts the streams that need the abilities to stay as they are. Returns whether there are any. */
  hold(isHeld: boolean): boolean {
    this.streams += isHeld ? 1 : -1;
    for (const control of this.controls.all) control.grab(this.streams > 0);
    return this.streams > 0;
  }

  find(fourcc: string): PixelFormat | undefined {
    return this.offered.find((format) => format.fourcc === fourcc);
  }

  nearest(requested: PixFormat): Shape {
    const pixelFormat = this.find(requested.pixelFormat) ?? at(this.offered, 0, 'format');
    const field = this.fieldNear(requested.field);
    const { width, height } = this.window.trySize(requested, buffersPerFrame(field));
    const spare = this.direction === 'capture' ? height % pixelFormat.subsampling.y : 0;
    return { pixelFormat, field, size: { width, height: height - spare }, strides: stridesOf(requested) };
  }

  /** `shape` has come from `nearest`. */
  set(shape: Shape): void {
    if (this.owner.signal().isInterlaced === undefined) this.tvField = shape.field;
    this.window.setSize(shape.size, buffersPerFrame(shape.field));
    this.pixelFormat = shape.pixelFormat;
    this.strides = stridesOf(this.describe(shape, {}));
  }

  describe({ pixelFormat, size, field, strides }: Shape, colours: Partial<PixFormat>, isSet = false): PixFormat {
    const { pictures, settings } = this.chassis;
    return laidOut(
      pictures,
      pixelFormat,
      { ...colours, ...size, field },
      { multiplanar: settings.multiplanar, strides, isSet },
    );
  }

  /** The current format. As on Linux, a selection that widens it leaves its strides as S_FMT set them. */
  current(colours: Partial<PixFormat>): PixFormat {
    const pix = this.describe(this.shape, colours, true);
    const { padRows, padImage } = this.chassis.pictures.options;
    return (padRows ?? padImage) ? pix : asKept(pix, this.pixelFormat, this.direction);
  }

  /** `check` may refuse a call that is in order otherwise. */
  selectionOperations(check?: () => void): Operations {
    const windowFor = (type: BufferType): Window => {
      const { can } = this.window;
      if (!can.crop && !can.compose) throw new ErrnoError('ENOTTY', 'cropping and composing are switched off');
      if (type !== bufferTypes(this.direction, false).type)
        throw new ErrnoError('EINVAL', `only video ${this.direction} has selections`);
      check?.();
      return this.window;
    };
    return {
      G_SELECTION: ({ type, target }) => ({ rect: windowFor(type).get(target) }),
      S_SELECTION: ({ type, target, flags, rect = Rect.create() }) => ({
        rect: windowFor(type).set(target, rect, flags, () => this.owner.checkIdle()),
      }),
    };
  }

  /** The first thing that REQBUFS and CREATE_BUFS do. */
  checkSetup(): void {
    this.chassis.streams.failIfPressed(VividCid.REQBUFS_ERROR);
  }

  /** For a stream of read() or write(). */
  checkFileIo(): void {
    if (this.field === Field.ALTERNATE)
      throw new ErrnoError('EINVAL', 'read() and write() cannot tell alternating fields apart');
  }

  private wholeSignal(): Window {
    const has = (ability: keyof Abilities, offset: number) =>
      this.fixed?.includes(ability) ?? this.controls.get(this.firstId + offset).value === 1;
    const can = { crop: has('crop', 0), compose: has('compose', 1), scale: has('scale', 2) };
    return new Window(this.owner.signal().size, can, buffersPerFrame(this.field), this.direction === 'output');
  }

  private fieldNear(requested: Field): Field {
    const { isInterlaced } = this.owner.signal();
    if (isInterlaced !== undefined) return isInterlaced ? Field.ALTERNATE : Field.NONE;
    const first = this.direction === 'capture' ? Field.TOP : Field.INTERLACED;
    return requested >= first && requested <= Field.INTERLACED_BT ? requested : Field.INTERLACED;
  }
}

function buffersPerFrame(field: Field): number {
  return holdsOneField(field) ? 2 : 1;
}
