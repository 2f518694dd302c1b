/** The pads, formats and routes of a cloned entity. Whatever no device could have is put right, and reported. */
import { ErrnoError, quote } from '../../../base/errors.js';
import { Field } from '../../../gen/v4l2d/v1/format.js';
import { BusFormat } from '../../../gen/v4l2d/v1/subdev.js';
import { flagNames } from '../../../media/drawing.js';
import { describeSetting } from '../../../media/notation.js';
import { checkRoutes, describeRoute, routedStreams } from '../../../media/routes.js';
import { BusCode, busCodeName, isMetadata } from '../../../uapi/media-bus.js';
import { PadFlag, RouteFlag } from '../../../uapi/media.js';
import type { Notes } from '../notes.js';
import { formatAt, peersOf } from './kinds.js';
import type { PrintedEntity, PrintedGraph, PrintedRoute, PrintedStream } from './printed.js';

const MAX_ROUTES = 64;
const MAX_SIDE = 65536;
const DATA_NODE = /stat|3a|histo|param|config|cfg|embedded|meta/i;
const USUAL = BusFormat.create({ code: BusCode.UYVY8_1X16, width: 640, height: 480, field: Field.NONE });

/** media-ctl prints `unknown/0x0` both for an ISP's metadata and for a pad that was never set. This sets the latter. */
export function fillUnsetFormats(graph: PrintedGraph, notes: Notes): void {
  for (const entity of graph.entities) {
    for (const [pad, { streams }] of entity.pads.entries()) {
      for (const setting of streams.filter(({ unknownCode, format }) => unknownCode && format.width === 0)) {
        const peers = peersOf(graph, entity, pad);
        if (peers.some((peer) => peer.entity.type === 'node' && DATA_NODE.test(peer.entity.name))) continue;
        const far = peers.map((peer) => formatAt(peer)).find((format) => format && format.width > 0);
        Object.assign(setting, { format: far ?? USUAL, unknownCode: false });
        notes.differ(`${quote(entity.name)}:${pad} was never set, and gets ${describeSetting(setting)}.`);
      }
    }
  }
}

/** The keys `pads` and `routes` of a sub-device. With `needsFormats`, it gets formats even if the text has none. */
export function cloneStreams(graph: PrintedGraph, entity: PrintedEntity, needsFormats: boolean, notes: Notes) {
  const routes = soundRoutes(entity, notes);
  const printed = entity.pads.flatMap(({ streams }) => streams);
  const pads = entity.pads.map(({ flags, streams }, pad) => {
    const wanted = routes.length > 0 ? routedStreams(routes, pad) : printed.length > 0 || needsFormats ? [0] : [];
    const place = (stream: number) => `${quote(entity.name)}:${pad}${routes.length > 0 || stream ? `/${stream}` : ''}`;
    for (const { stream } of streams.filter(({ stream }) => !wanted.includes(stream))) {
      notes.differ(`The format of ${place(stream)} is left out, since no active route has that stream.`);
    }
    const formats = wanted.map((stream) => {
      let setting = streams.find((each) => each.stream === stream);
      if (!setting) {
        const far = peersOf(graph, entity, pad).flatMap((peer) => formatAt(peer, stream) ?? []);
        setting = { stream, format: far[0] ?? printed[0]?.format ?? USUAL };
        notes.differ(`The text has no format for ${place(stream)}, so it gets ${describeSetting(setting)}.`);
      }
      return `${routes.length > 0 ? `stream:${stream} ` : ''}${describeSetting(sound(setting, place(stream), notes))}`;
    });
    return { flags: flagNames(PadFlag, flags), formats: formats.length > 0 ? formats : undefined };
  });
  const table = routes.map((route) => describeRoute(route) + (route.flags & RouteFlag.ACTIVE ? '' : ' [inactive]'));
  return { pads, routes: table.length > 0 ? table : undefined };
}

function soundRoutes({ name, routes, pads }: PrintedEntity, notes: Notes): PrintedRoute[] {
  const sides = { pads: pads.map(({ flags }) => ({ isSink: (flags & PadFlag.SINK) !== 0 })) };
  const ends = new Set<string>();
  let kept = 0;
  return routes.filter((route) => {
    const end = `${route.sourcePad}/${route.sourceStream}`;
    try {
      checkRoutes([route], sides);
      if (kept >= MAX_ROUTES) throw new ErrnoError('E2BIG', `the routes after the first ${MAX_ROUTES}`);
      if (route.flags && ends.has(end)) throw new ErrnoError('ENXIO', `a second route to ${end}`);
    } catch (error) {
      notes.differ(`Of ${quote(name)}, this is left out: ${ErrnoError.from(error).explanation}.`);
      return false;
    }
    if (route.flags) ends.add(end);
    kept++;
    return true;
  });
}

function sound({ unknownCode, interval, ...printed }: PrintedStream, place: string, notes: Notes): PrintedStream {
  const setting = { ...printed, format: { ...printed.format } };
  const { format } = setting;
  const isValid = ({ width, height }: { width: number; height: number }) =>
    Math.min(width, height) > 0 && Math.max(width, height) <= MAX_SIDE;
  if (unknownCode) {
    // media-ctl has no name for the codes of metadata either, so those print as they did.
    const tell = isMetadata(format) ? notes.assume : notes.differ;
    tell(`media-ctl had no name for the code of ${place}, so it is ${busCodeName(format.code)}.`);
  }
  if (!isValid(format)) {
    const was = `${format.width}x${format.height}`;
    for (const side of ['width', 'height'] as const) format[side] = Math.min(Math.max(format[side], 1), MAX_SIDE);
    const now = `${busCodeName(format.code)}/${format.width}x${format.height}`;
    notes.differ(`${place} is ${now}, since v4l2-compliance refuses a size of ${was}.`);
  }
  for (const key of ['crop', 'cropBounds', 'compose', 'composeBounds'] as const) {
    const rect = setting[key];
    if (!rect || isValid(rect)) continue;
    setting[key] = { left: 0, top: 0, width: format.width, height: format.height };
    notes.differ(`A ${rect.width}x${rect.height} rectangle of ${place} is the whole picture instead.`);
  }
  if (interval) {
    notes.differ(
      `${place} does not print @${interval.numerator}/${interval.denominator}: v4l2-compliance 1.30 fails every ` +
        'sub-device with the frame interval ioctls. To give a sensor those, add `rates` to it.',
    );
  }
  return setting;
}
