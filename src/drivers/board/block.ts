import {
  adjustColorimetry,
  BusCode,
  clamp,
  Field,
  isMetadata,
  Subdev,
  type BusFormat,
  type MediaDevice,
  type Pad,
  type PadOperations,
  type PadState,
  type Rect,
  type SubdevState,
} from '../../driver-kit/index.js';
import { allCodes, pictureCodes, widened } from './bus-codes.js';
import { MAX_BUS_SIZE } from './check.js';
import { fitRect, resetCompose, resetCrop, sizeAfter, whole, type Cut } from './geometry.js';
import { entityOptions } from './kinds.js';
import type { SubdevSpec } from './schema.js';
import { commonOperations, givenTo, isConfigurable, routedTo, type End } from './streams.js';

const anySize = { minWidth: 1, maxWidth: MAX_BUS_SIZE, minHeight: 1, maxHeight: MAX_BUS_SIZE };

/** A sub-device that streams pass through. Its sinks take any format, and its sources follow them. */
export class Block {
  readonly subdev: Subdev;

  constructor(
    media: MediaDevice,
    private readonly spec: SubdevSpec,
  ) {
    this.subdev = new Subdev(media, {
      ...entityOptions(spec),
      streamsApi: true,
      padOperations: isConfigurable(spec) ? this.padOperations() : undefined,
      operations: { setupLink: (local, _, enabled) => enabled && this.selected(local) },
    });
  }

  /** The sink from which a source gets its stream. Without routes, that is the first with pictures and an enabled link. */
  feeder(source: End, state = this.subdev.active, isFed = (sink: Pad) => sink.remotes.length > 0): End | undefined {
    if (state.routes) return routedTo(state, source);
    const sinks = this.subdev.entity.pads.filter(({ isSink, index }) => isSink && !this.carriesData(index));
    const sink = sinks.find(isFed) ?? sinks[0];
    return sink && { pad: sink.index, stream: 0 };
  }

  /** The crops on the way from a sink to a source. */
  cuts(sink: End, source: End): Cut[] {
    const { active } = this.subdev;
    const [from, to] = [active.find(sink.pad, sink.stream), active.find(source.pad, source.stream)];
    if (!from || !to) return [];
    return [
      ...(from.crop ? [{ crop: from.crop, bounds: whole(from.format) }] : []),
      ...(to.crop ? [{ crop: to.crop, bounds: whole(sizeAfter(from)) }] : []),
    ];
  }

  private padOperations(): PadOperations {
    return {
      ...commonOperations(this.spec),
      codes: (pad, stream, state) => this.codes(state, { pad, stream }),
      sizes: (pad, _, stream, state) => {
        const { width, height } = state.pad(pad, stream).format;
        const only = { minWidth: width, maxWidth: width, minHeight: height, maxHeight: height };
        return [this.takesSizes(state, { pad, stream }) ? anySize : only];
      },
      setFormat: (state, pad, requested, stream) => this.setFormat(state, { pad, stream }, requested),
      setCrop: (state, pad, requested, stream) => this.setCrop(state, { pad, stream }, requested),
      setCompose: (state, pad, requested, stream) => {
        const own = state.pad(pad, stream);
        own.compose = fitRect(
          requested,
          own.composeBounds ?? whole({ width: MAX_BUS_SIZE, height: MAX_BUS_SIZE }),
          own.compose,
        );
        if (this.isSink(pad)) this.propagate(state, { pad, stream }, own.format.code);
      },
    };
  }

  private codes(state: SubdevState, end: End): number[] {
    const own = state.pad(end.pad, end.stream).format.code;
    const given = givenTo(this.spec, end)?.format.code ?? own;
    if (this.carriesData(end.pad)) return [own];
    const sink = this.isSink(end.pad) || this.spec.kind === 'isp' ? undefined : this.stateOfFeeder(state, end);
    if (sink) return [...new Set([sink.format.code, widened(sink.format.code) ?? own, own])];
    return [...new Set([...(state.routes ? allCodes : pictureCodes), given, own])];
  }

  /** A source has the size that its rectangles leave, unless the block scales and has none to say by how much. */
  private takesSizes(state: SubdevState, end: End): boolean {
    const { format, crop } = state.pad(end.pad, end.stream);
    if (this.carriesData(end.pad)) return format.code > BusCode.METADATA_FIXED;
    const sink = this.isSink(end.pad) ? undefined : this.stateOfFeeder(state, end);
    return !sink || ((this.spec.kind === 'scaler' || this.spec.kind === 'isp') && !sink.compose && !crop);
  }

  private setFormat(state: SubdevState, end: End, requested: BusFormat): void {
    const own = state.pad(end.pad, end.stream);
    const before = own.format;
    const isSink = this.isSink(end.pad);
    const isField = requested.field === before.field || (requested.field > Field.ANY && requested.field in Field);
    own.format = {
      ...before,
      ...((isSink || this.spec.kind === 'isp') && adjustColorimetry(requested)),
      ...(isSink && { field: isField ? requested.field : Field.NONE }),
      ...(this.codes(state, end).includes(requested.code) && { code: requested.code }),
      ...(this.takesSizes(state, end) && {
        width: clamp(requested.width, 1, MAX_BUS_SIZE),
        height: clamp(requested.height, 1, MAX_BUS_SIZE),
      }),
    };
    if (!isSink) return;
    resetCrop(own, own.format);
    resetCompose(own);
    this.propagate(state, end, before.code);
  }

  private setCrop(state: SubdevState, end: End, requested: Rect): void {
    const own = state.pad(end.pad, end.stream);
    const sink = this.isSink(end.pad) ? undefined : this.stateOfFeeder(state, end);
    own.crop = fitRect(requested, own.cropBounds ?? whole(sink ? sizeAfter(sink) : own.format), own.crop);
    if (this.isSink(end.pad)) {
      resetCompose(own);
      this.propagate(state, end, own.format.code);
    } else {
      own.format = { ...own.format, width: own.crop.width, height: own.crop.height };
    }
  }

  /** Resets the sources that a sink feeds. One of an ISP that was converting goes on doing so. */
  private propagate(state: SubdevState, from: End, formerCode: number, chosen = false): void {
    const sink = state.pad(from.pad, from.stream);
    const size = sizeAfter(sink);
    for (const { index: pad, isSink } of this.subdev.entity.pads) {
      for (const stream of isSink || this.carriesData(pad) ? [] : state.streamsOf(pad)) {
        const feeder = chosen ? from : this.feeder({ pad, stream }, state);
        if (feeder?.pad !== from.pad || feeder.stream !== from.stream) continue;
        const source = state.pad(pad, stream);
        const converts = this.spec.kind === 'isp' && source.format.code !== formerCode;
        source.format = { ...(converts ? source.format : sink.format), ...size };
        resetCrop(source, size);
        resetCompose(source);
      }
    }
  }

  /** A crossbar without routes is switched by its links, and then sends the format of the new input. */
  private selected({ index: pad, isSink }: Pad): void {
    const { active } = this.subdev;
    const sink = active.find(pad);
    if (sink && isSink && this.spec.kind === 'crossbar' && !active.routes) {
      this.propagate(active, { pad, stream: 0 }, sink.format.code, true);
    }
  }

  private stateOfFeeder(state: SubdevState, source: End): PadState | undefined {
    const sink = this.feeder(source, state);
    return sink && state.find(sink.pad, sink.stream);
  }

  private isSink(pad: number): boolean {
    return this.subdev.entity.pad(pad).isSink;
  }

  /** Whether a pad is there for statistics, parameters or embedded data alone. */
  private carriesData(pad: number): boolean {
    const format = this.spec.pads[pad]?.formats[0]?.format;
    return !this.spec.routes && format !== undefined && isMetadata(format);
  }
}
