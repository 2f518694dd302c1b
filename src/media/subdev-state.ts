import { ErrnoError } from '../base/errors.js';
import type { Fraction, Rect } from '../gen/v4l2d/v1/common.js';
import type { BusFormat, SubdevRoute } from '../gen/v4l2d/v1/subdev.js';
import { MAX_STREAM, RouteFlag } from '../uapi/media.js';
import { routedStreams } from './routes.js';

/** What is set on one stream of one pad. Its members are replaced, never changed. */
export interface PadState {
  format: BusFormat;
  crop?: Rect;
  cropBounds?: Rect;
  compose?: Rect;
  composeBounds?: Rect;
  interval?: Fraction | undefined;
}

/** The pads of a sub-device, as the hardware has them or as one handle tries them (struct v4l2_subdev_state). */
export class SubdevState {
  /** Undefined unless the sub-device has routing. */
  routes: readonly SubdevRoute[] | undefined;
  private streams: Map<number, PadState>;

  constructor(pads: readonly PadState[]) {
    this.streams = new Map(pads.map((state, index) => [keyOf(index, 0), state]));
  }

  get activeRoutes(): SubdevRoute[] {
    return this.routes?.filter(({ flags }) => flags & RouteFlag.ACTIVE) ?? [];
  }

  find(index: number, stream = 0): PadState | undefined {
    return stream > MAX_STREAM ? undefined : this.streams.get(keyOf(index, stream));
  }

  pad(index: number, stream = 0): PadState {
    const pad = this.find(index, stream);
    if (pad) return pad;
    throw new ErrnoError('EINVAL', `there is no ${this.routes || stream ? `stream ${stream} on ` : ''}pad ${index}`);
  }

  /** Those that active routes give a pad, in ascending order. Without routing, stream 0. */
  streamsOf(index: number): number[] {
    return this.routes ? routedStreams(this.routes, index) : [0];
  }

  /** Whether a sink and a source stream together (v4l2_subdev_has_pad_interdep). */
  joins(a: number, b: number): boolean {
    const isBetween = ({ sinkPad, sourcePad }: SubdevRoute) =>
      (sinkPad === a && sourcePad === b) || (sinkPad === b && sourcePad === a);
    return !this.routes || this.activeRoutes.some(isBetween);
  }

  /** Replaces the table. Only the ends of active routes have a state, and each starts afresh. */
  route(routes: readonly SubdevRoute[], initial: (pad: number, stream: number) => PadState): void {
    const end = (pad: number, stream: number) => [keyOf(pad, stream), initial(pad, stream)] as const;
    this.routes = routes;
    this.streams = new Map(
      this.activeRoutes.flatMap((route) => [
        end(route.sinkPad, route.sinkStream),
        end(route.sourcePad, route.sourceStream),
      ]),
    );
  }
}

function keyOf(pad: number, stream: number): number {
  return pad * (MAX_STREAM + 1) + stream;
}
