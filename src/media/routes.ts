import { ErrnoError } from '../base/errors.js';
import type { SubdevRoute } from '../gen/v4l2d/v1/subdev.js';
import { MAX_ROUTES, MAX_STREAM, RouteFlag } from '../uapi/media.js';

/** As media-ctl writes it, without its flags. */
export function describeRoute({ sinkPad, sinkStream, sourcePad, sourceStream }: SubdevRoute): string {
  return `${sinkPad}/${sinkStream} -> ${sourcePad}/${sourceStream}`;
}

/** Reads `0/0 -> 1/0`, which is active unless `[]`, `[0]` or `[INACTIVE]` follows. */
export function parseRoute(text: string): SubdevRoute | undefined {
  const match = /^(\d{1,3})\/(\d{1,3}) *-> *(\d{1,3})\/(\d{1,3})(?: *\[(?:active|1|(inactive|0|))\])?$/i.exec(
    text.trim(),
  );
  if (!match) return undefined;
  const [sinkPad = 0, sinkStream = 0, sourcePad = 0, sourceStream = 0] = match.slice(1, 5).map(Number);
  return { sinkPad, sinkStream, sourcePad, sourceStream, flags: match[5] === undefined ? RouteFlag.ACTIVE : 0 };
}

/** The streams that active routes give a pad, in ascending order. */
export function routedStreams(routes: readonly SubdevRoute[], pad: number): number[] {
  const streams = routes
    .filter(({ flags }) => flags & RouteFlag.ACTIVE)
    .flatMap((route) => (route.sinkPad === pad ? route.sinkStream : route.sourcePad === pad ? route.sourceStream : []));
  return [...new Set(streams)].sort((a, b) => a - b);
}

export function checkRouteCount({ length }: readonly SubdevRoute[]): void {
  if (length > MAX_ROUTES) throw new ErrnoError('E2BIG', `there are ${length} routes, and a table holds ${MAX_ROUTES}`);
}

/** What Linux's core asks of a table before a driver sees it. */
export function checkRoutes(routes: readonly SubdevRoute[], { pads }: { pads: readonly { isSink: boolean }[] }): void {
  for (const route of routes) {
    const refusal = (why: string) => new ErrnoError('EINVAL', `the route ${describeRoute(route)} ${why}`);
    if (Math.max(route.sinkStream, route.sourceStream) > MAX_STREAM) throw refusal(`has a stream above ${MAX_STREAM}`);
    if (pads[route.sinkPad]?.isSink !== true) throw refusal('does not start at a sink');
    if (pads[route.sourcePad]?.isSink !== false) throw refusal('does not end at a source');
  }
}
