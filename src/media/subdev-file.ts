import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Handle } from '../core/handle.js';
import type { Operations } from '../core/operations.js';
import type { NodePart } from '../core/part.js';
import { Rect, type Fraction } from '../gen/v4l2d/v1/common.js';
import { BusFormat, SubdevWhence } from '../gen/v4l2d/v1/subdev.js';
import { busCodeName } from '../uapi/media-bus.js';
import { ClientCapability, SubdevCapability } from '../uapi/media.js';
import { KERNEL_VERSION, Poll, SelectionTarget } from '../uapi/videodev.js';
import type { PadOperations, Subdev, SubdevState } from './subdev.js';

/** Which state, and which pad of it, a call is about. */
interface Place {
  which: SubdevWhence;
  pad: number;
}

/** struct v4l2_subdev_fh. */
interface Client {
  readonly trial: SubdevState;
  capabilities: bigint;
}

/** The VIDIOC_SUBDEV_* ioctls of one sub-device. */
export class SubdevFile implements NodePart {
  readonly operations: Operations;
  private readonly clients = new WeakMap<Handle, Client>();

  constructor(private readonly subdev: Subdev) {
    const { padOperations: driver, readOnly } = subdev.options;
    this.operations = {
      SUBDEV_QUERYCAP: () => ({ version: KERNEL_VERSION, capabilities: readOnly ? SubdevCapability.READ_ONLY : 0 }),
      SUBDEV_G_CLIENT_CAP: (_, call) => ({ capabilities: this.client(call).capabilities }),
      SUBDEV_S_CLIENT_CAP: ({ capabilities }, call) => ({
        capabilities: (this.client(call).capabilities = capabilities & ClientCapability.INTERVAL_USES_WHICH),
      }),
      ...(driver && this.formatOperations(driver)),
      ...(driver?.intervals && this.intervalOperations(driver, driver.intervals)),
      ...(driver?.getSelection && this.selectionOperations(driver)),
    };
  }

  /** Events are all that there is to wait for, and only controls have them. */
  poll(): number {
    return this.subdev.options.controls ? 0 : Poll.ERR;
  }

  private formatOperations(driver: PadOperations): Operations {
    return {
      SUBDEV_ENUM_MBUS_CODE: (place, call) => {
        this.view(place, call);
        return { code: itemAt(driver.codes(place.pad), place.index) };
      },
      SUBDEV_ENUM_FRAME_SIZE: (place, call) => {
        this.view(place, call);
        return itemAt(sizesOf(driver, place), place.index);
      },
      SUBDEV_G_FMT: (place, call) => ({ format: this.view(place, call).pad(place.pad).format }),
      SUBDEV_S_FMT: (place, call) => {
        const state = this.edit(place, call);
        driver.setFormat(state, place.pad, place.format ?? BusFormat.create());
        return { format: state.pad(place.pad).format };
      },
    };
  }

  private intervalOperations(driver: PadOperations, intervals: readonly Fraction[]): Operations {
    // `which` was once a reserved field here, so it counts only for a program that says that it fills it in.
    const placeOf = ({ which, pad }: Place, call: Call): Place => ({
      which: this.client(call).capabilities & ClientCapability.INTERVAL_USES_WHICH ? which : SubdevWhence.ACTIVE,
      pad,
    });
    const timed = (state: SubdevState, index: number) => {
      const pad = state.pad(index);
      if (!pad.interval) throw new ErrnoError('EINVAL', `pad ${index} has no frame interval`);
      return pad;
    };
    return {
      SUBDEV_ENUM_FRAME_INTERVAL: (place, call) => {
        const { width, height } = place;
        timed(this.view(place, call), place.pad);
        const fits = sizesOf(driver, place).some(
          (size) =>
            width >= size.minWidth && width <= size.maxWidth && height >= size.minHeight && height <= size.maxHeight,
        );
        if (!fits) throw new ErrnoError('EINVAL', `pad ${place.pad} has no size ${width}x${height}`);
        return { interval: itemAt(intervals, place.index) };
      },
      SUBDEV_G_FRAME_INTERVAL: (argument, call) => {
        const place = placeOf(argument, call);
        return { which: place.which, interval: timed(this.view(place, call), place.pad).interval };
      },
      SUBDEV_S_FRAME_INTERVAL: (argument, call) => {
        const place = placeOf(argument, call);
        const pad = timed(this.edit(place, call), place.pad);
        pad.interval = nearest(intervals, argument.interval);
        return { which: place.which, interval: pad.interval };
      },
    };
  }

  private selectionOperations(driver: PadOperations): Operations {
    const get = (place: Place & { target: number }, call: Call) => {
      const rect = driver.getSelection?.(this.view(place, call), place.pad, place.target);
      if (!rect) throw new ErrnoError('EINVAL', `pad ${place.pad} has no selection target ${place.target}`);
      return { rect };
    };
    const set = (place: Place & { target: number; rect?: Rect | undefined }, call: Call) => {
      this.checkWritable(place);
      if (place.target !== SelectionTarget.CROP || !this.view(place, call).pad(place.pad).crop) {
        throw new ErrnoError('EINVAL', `selection target ${place.target} of pad ${place.pad} cannot be set`);
      }
      driver.setCrop?.(this.edit(place, call), place.pad, place.rect ?? Rect.create());
      return get(place, call);
    };
    return {
      SUBDEV_G_SELECTION: get,
      SUBDEV_S_SELECTION: set,
      SUBDEV_G_CROP: (place, call) => get({ ...place, target: SelectionTarget.CROP }, call),
      SUBDEV_S_CROP: (place, call) => set({ ...place, target: SelectionTarget.CROP }, call),
    };
  }

  private client({ handle }: Call): Client {
    const client = this.clients.get(handle) ?? { trial: this.subdev.newState(), capabilities: 0n };
    this.clients.set(handle, client);
    return client;
  }

  /** The state that a call names, once its `which` and pad are known to be right. */
  private view({ which, pad }: Place, call: Call): SubdevState {
    if (which !== SubdevWhence.TRY && which !== SubdevWhence.ACTIVE) {
      throw new ErrnoError('EINVAL', '`which` is neither TRY nor ACTIVE');
    }
    const state = which === SubdevWhence.TRY ? this.client(call).trial : this.subdev.active;
    state.pad(pad);
    return state;
  }

  /** Like `view`, for a call that changes the state. */
  private edit(place: Place, call: Call): SubdevState {
    const { active, streams, entity } = this.subdev;
    this.checkWritable(place);
    const state = this.view(place, call);
    if (state === active && streams > 0) throw new ErrnoError('EBUSY', `"${entity.name}" is streaming`);
    return state;
  }

  private checkWritable({ which }: Place): void {
    if (this.subdev.options.readOnly && which !== SubdevWhence.TRY)
      throw new ErrnoError('EPERM', 'the node is read-only');
  }
}

function itemAt<T>(items: readonly T[], index: number): T {
  const item = items[index];
  if (item === undefined) throw new ErrnoError('EINVAL', `index ${index} is past the last one`);
  return item;
}

function sizesOf(driver: PadOperations, { pad, code }: { pad: number; code: number }) {
  if (!driver.codes(pad).includes(code))
    throw new ErrnoError('EINVAL', `pad ${pad} has no format ${busCodeName(code)}`);
  return driver.sizes(pad, code);
}

/** A request with a zero in it asks for the first, which is the default. */
function nearest(intervals: readonly Fraction[], requested: Fraction | undefined): Fraction | undefined {
  if (!requested?.numerator || !requested.denominator) return intervals[0];
  const error = ({ numerator, denominator }: Fraction) =>
    Math.abs(numerator / denominator - requested.numerator / requested.denominator);
  return intervals.toSorted((a, b) => error(a) - error(b))[0];
}
