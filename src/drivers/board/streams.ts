/** The streams of a sub-device: what they start with, and where they lead inside it. */
import {
  BusCode,
  Colorspace,
  Field,
  isMetadata,
  RouteFlag,
  type BusFormat,
  type PadOperations,
  type PadState,
  type SubdevRoute,
  type SubdevState,
} from '../../driver-kit/index.js';
import { checkTable } from './check.js';
import { selectionOf } from './geometry.js';
import { isSource } from './kinds.js';
import type { SubdevSpec } from './schema.js';

/** One stream of one pad. */
export interface End {
  readonly pad: number;
  readonly stream: number;
}

export const fallbackFormat: BusFormat = {
  ...{ code: BusCode.UYVY8_1X16, width: 640, height: 480, field: Field.NONE, colorspace: Colorspace.SRGB },
  ...{ ycbcrEncoding: 0, quantization: 0, transferFunction: 0, flags: 0 },
};

/** Whether it has pad operations at all. */
export function isConfigurable({ routes, pads }: SubdevSpec): boolean {
  return routes !== undefined || pads.some(({ formats }) => formats.length > 0);
}

/** What the profile gives a stream. */
export function givenTo({ pads }: SubdevSpec, { pad, stream }: End): PadState | undefined {
  const given = pads[pad]?.formats.find((setting) => setting.stream === stream);
  return given && { ...given };
}

/** The sink that an active route brings to a source. */
export function routedTo(state: Pick<SubdevState, 'routes'>, { pad, stream }: End): End | undefined {
  const route = state.routes?.find(
    ({ sourcePad, sourceStream, flags }) => sourcePad === pad && sourceStream === stream && flags & RouteFlag.ACTIVE,
  );
  return route && { pad: route.sinkPad, stream: route.sinkStream };
}

/** The pad operations that follow from the profile alone. `amend` adds to what a stream starts with. */
export function commonOperations(
  spec: SubdevSpec,
  amend: (state: PadState, end: End) => PadState = (state) => state,
): Pick<PadOperations, 'initialState' | 'routing' | 'getSelection'> {
  const settings = spec.pads.flatMap(({ formats }) => formats);
  const usual = settings.find(({ format }) => !isMetadata(format))?.format ?? fallbackFormat;
  const given = (end: End) => amend(givenTo(spec, end) ?? { format: usual }, end);
  const initialState = (pad: number, stream: number, routes: readonly SubdevRoute[]): PadState => {
    const [sink, before] = [routedTo({ routes }, { pad, stream }), routedTo({ routes: spec.routes }, { pad, stream })];
    const isNew = sink && (sink.pad !== before?.pad || sink.stream !== before.stream);
    return isNew ? { format: given(sink).format } : given({ pad, stream });
  };
  const selects = settings.some((pad) => pad.crop ?? pad.cropBounds ?? pad.compose ?? pad.composeBounds);
  return {
    initialState: () => spec.pads.map((_, pad) => given({ pad, stream: 0 })),
    routing: spec.routes && { routes: spec.routes, initialState, ...(!isSource(spec) && { check: checkTable }) },
    ...(selects && { getSelection: (state, pad, target, stream) => selectionOf(state.pad(pad, stream), target) }),
  };
}
