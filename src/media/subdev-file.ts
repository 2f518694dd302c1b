import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Handle } from '../core/handle.js';
import type { Operations } from '../core/operations.js';
import type { NodePart } from '../core/part.js';
import { Rect, type Fraction } from '../gen/v4l2d/v1/common.js';
import { BusFormat, SubdevWhence } from '../gen/v4l2d/v1/subdev.js';
import { busCodeName } from '../uapi/media-bus.js';
import { ClientCapability, SubdevCapability } from '../uapi/media.js';
import { Poll, SelectionTarget } from '../uapi/videodev.js';
import { checkRouteCount, checkRoutes } from './routes.js';
import type { PadState, SubdevState } from './subdev-state.js';
import type { PadOperations, Routing, Subdev } from './subdev.js';

/** Which state, and which pad and stream of it, a call is about. */
interface Place {
  which: SubdevWhence;
  pad: number;
  stream: number;
}

/** A place that is known to exist. */
interface View extends Omit<Place, 'which'> {
  state: SubdevState;
  current: PadState;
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
    const { padOperations: driver, readOnly, streamsApi } = subdev.options;
    const routing = driver?.routing;
    const capabilities = (readOnly ? SubdevCapability.READ_ONLY : 0) | (routing ? SubdevCapability.STREAMS : 0);
    const granted = ClientCapability.INTERVAL_USES_WHICH | (routing || streamsApi ? ClientCapability.STREAMS : 0n);
    this.operations = {
      SUBDEV_QUERYCAP: () => ({ version: subdev.media.device.version, capabilities }),
      SUBDEV_G_CLIENT_CAP: (_, call) => ({ capabilities: this.client(call).capabilities }),
      SUBDEV_S_CLIENT_CAP: (requested, call) => ({
        capabilities: (this.client(call).capabilities = requested.capabilities & granted),
      }),
      ...(driver && this.formatOperations(driver)),
      ...(driver?.intervals && this.intervalOperations(driver, driver.intervals)),
      ...(driver?.getSelection && this.selectionOperations(driver)),
      ...(routing && this.routingOperations(routing)),
    };
  }

  /** Events are all that there is to wait for, and only controls have them. */
  poll(): number {
    return this.subdev.options.controls ? 0 : Poll.ERR;
  }

  private formatOperations(driver: PadOperations): Operations {
    return {
      SUBDEV_ENUM_MBUS_CODE: (place, call) => {
        const { state, pad, stream } = this.view(place, call);
        return { code: itemAt(driver.codes(pad, stream, state), place.index) };
      },
      SUBDEV_ENUM_FRAME_SIZE: (place, call) => {
        const view = this.view(place, call);
        return itemAt(sizesOf(driver, view, place.code), place.index);
      },
      SUBDEV_G_FMT: (place, call) => {
        const { current } = this.view(place, call);
        return { format: current.format };
      },
      SUBDEV_S_FMT: (place, call) => {
        const { state, pad, stream } = this.edit(place, call);
        driver.setFormat(state, pad, place.format ?? BusFormat.create(), stream);
        return { format: state.pad(pad, stream).format };
      },
    };
  }

  private intervalOperations(driver: PadOperations, intervals: readonly Fraction[]): Operations {
    // `which` was once a reserved field here, so it counts only for a program that says that it fills it in.
    const placeOf = (place: Place, call: Call): Place => ({
      ...place,
      which: this.client(call).capabilities & ClientCapability.INTERVAL_USES_WHICH ? place.which : SubdevWhence.ACTIVE,
    });
    const timed = (view: View): View => {
      if (!view.current.interval) throw new ErrnoError('EINVAL', `pad ${view.pad} has no frame interval`);
      return view;
    };
    return {
      SUBDEV_ENUM_FRAME_INTERVAL: (place, call) => {
        const { width, height } = place;
        const view = timed(this.view(place, call));
        const fits = sizesOf(driver, view, place.code).some(
          (size) =>
            width >= size.minWidth && width <= size.maxWidth && height >= size.minHeight && height <= size.maxHeight,
        );
        if (!fits) throw new ErrnoError('EINVAL', `pad ${place.pad} has no size ${width}x${height}`);
        return { interval: itemAt(intervals, place.index) };
      },
      SUBDEV_G_FRAME_INTERVAL: (argument, call) => {
        const place = placeOf(argument, call);
        const { current } = timed(this.view(place, call));
        return { which: place.which, interval: current.interval };
      },
      SUBDEV_S_FRAME_INTERVAL: (argument, call) => {
        const place = placeOf(argument, call);
        const { state, pad, stream, current } = timed(this.edit(place, call));
        current.interval = nearest(intervals, argument.interval);
        driver.intervalChanged?.(state, pad, stream);
        return { which: place.which, interval: current.interval };
      },
    };
  }

  private selectionOperations(driver: PadOperations): Operations {
    const get = (place: Place & { target: number }, call: Call) => {
      const { state, pad, stream } = this.view(place, call);
      const rect = driver.getSelection?.(state, pad, place.target, stream);
      if (!rect) throw new ErrnoError('EINVAL', `pad ${pad} has no selection target ${place.target}`);
      return { rect };
    };
    const set = (place: Place & { target: number; rect?: Rect | undefined }, call: Call) => {
      this.checkWritable(place);
      const { crop, compose } = this.view(place, call).current;
      const isCrop = place.target === SelectionTarget.CROP && crop;
      if (!isCrop && !(place.target === SelectionTarget.COMPOSE && compose)) {
        throw new ErrnoError('EINVAL', `selection target ${place.target} of pad ${place.pad} cannot be set`);
      }
      const { state, pad, stream } = this.edit(place, call);
      driver[isCrop ? 'setCrop' : 'setCompose']?.(state, pad, place.rect ?? Rect.create(), stream);
      return get(place, call);
    };
    return {
      SUBDEV_G_SELECTION: get,
      SUBDEV_S_SELECTION: set,
      SUBDEV_G_CROP: (place, call) => get({ ...place, target: SelectionTarget.CROP }, call),
      SUBDEV_S_CROP: (place, call) => set({ ...place, target: SelectionTarget.CROP }, call),
    };
  }

  /** Linux does not check `which` here: all but TRY is ACTIVE. */
  private routingOperations(routing: Routing): Operations {
    return {
      SUBDEV_G_ROUTING: ({ which }, call) => ({ routes: [...(this.stateOf(which, call).routes ?? [])] }),
      SUBDEV_S_ROUTING: ({ which, routes }, call) => {
        checkRouteCount(routes);
        this.checkWritable({ which });
        checkRoutes(routes, this.subdev.entity);
        const state = this.stateOf(which, call);
        if (routing.check) {
          this.checkIdle(state);
          routing.check(routes);
          state.route(routes, (pad, stream) => routing.initialState(pad, stream, routes));
        }
        return { routes: [...(state.routes ?? [])] };
      },
    };
  }

  private client({ handle }: Call): Client {
    const client = this.clients.get(handle) ?? { trial: this.subdev.newState(), capabilities: 0n };
    this.clients.set(handle, client);
    return client;
  }

  private stateOf(which: SubdevWhence, call: Call): SubdevState {
    return which === SubdevWhence.TRY ? this.client(call).trial : this.subdev.active;
  }

  /** What a call names. `stream` was once a reserved field, so it counts only for a program that says that it fills it in. */
  private view(place: Place, call: Call): View {
    const { which, pad } = place;
    if (which !== SubdevWhence.TRY && which !== SubdevWhence.ACTIVE) {
      throw new ErrnoError('EINVAL', '`which` is neither TRY nor ACTIVE');
    }
    const state = this.stateOf(which, call);
    const stream = this.client(call).capabilities & ClientCapability.STREAMS ? place.stream : 0;
    return { state, pad, stream, current: state.pad(pad, stream) };
  }

  /** Like `view`, for a call that changes the state. */
  private edit(place: Place, call: Call): View {
    this.checkWritable(place);
    const view = this.view(place, call);
    this.checkIdle(view.state);
    return view;
  }

  private checkIdle(state: SubdevState): void {
    const { active, streams, entity } = this.subdev;
    if (state === active && streams > 0) throw new ErrnoError('EBUSY', `"${entity.name}" is streaming`);
  }

  private checkWritable({ which }: Pick<Place, 'which'>): void {
    if (this.subdev.options.readOnly && which !== SubdevWhence.TRY)
      throw new ErrnoError('EPERM', 'the node is read-only');
  }
}

function itemAt<T>(items: readonly T[], index: number): T {
  const item = items[index];
  if (item === undefined) throw new ErrnoError('EINVAL', `index ${index} is past the last one`);
  return item;
}

function sizesOf(driver: PadOperations, { state, pad, stream }: View, code: number) {
  if (!driver.codes(pad, stream, state).includes(code))
    throw new ErrnoError('EINVAL', `pad ${pad} has no format ${busCodeName(code)}`);
  return driver.sizes(pad, code, stream, state);
}

/** A request with a zero in it asks for the first, which is the default. */
function nearest(intervals: readonly Fraction[], requested: Fraction | undefined): Fraction | undefined {
  if (!requested?.numerator || !requested.denominator) return intervals[0];
  const error = ({ numerator, denominator }: Fraction) =>
    Math.abs(numerator / denominator - requested.numerator / requested.denominator);
  return intervals.toSorted((a, b) => error(a) - error(b))[0];
}
