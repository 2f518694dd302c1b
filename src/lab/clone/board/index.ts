import { quote } from '../../../base/errors.js';
import { parseRate } from '../../../base/units.js';
import { Field } from '../../../gen/v4l2d/v1/format.js';
import { flagNames } from '../../../media/drawing.js';
import { EntityFlag, LinkFlag, PadFlag } from '../../../uapi/media.js';
import type { Notes, Profile } from '../notes.js';
import { CONVERTING_DRIVERS, dataFormatOf, kindOf, MULTIPLANAR_DRIVERS, peersOf } from './kinds.js';
import { cloneStreams, fillUnsetFormats } from './pads.js';
import type { PrintedEnd, PrintedEntity, PrintedGraph, PrintedLink } from './printed.js';

const SOURCES = ['sensor', 'decoder', 'hdmi', 'tuner', 'generator'];
const HDMI_CODES = ['UYVY8_1X16', 'RGB888_1X24'];
const USUAL_BUS = /^(?:usb-|PCIe?:|ISA:|I2C:|parport|platform:|rmi4:)/;
/** Each source sees another scene, so that the picture shows which one a route leads to. */
const SCENES = [undefined, 'gradient', 'checkers', 'red', 'green', 'blue'];

/** Turns the output of `media-ctl -p` into a profile for the board driver. */
export function cloneBoard(graph: PrintedGraph, notes: Notes): Profile {
  fillUnsetFormats(graph, notes);
  return new BoardCloner(graph, notes).profile();
}

class BoardCloner {
  private readonly kinds: ReadonlyMap<PrintedEntity, string>;
  private readonly ids = new Map<PrintedEntity, number>();
  private readonly paths = new Set<string>();

  constructor(
    private readonly graph: PrintedGraph,
    private readonly notes: Notes,
  ) {
    this.kinds = new Map(graph.entities.map((entity) => [entity, kindOf(graph, entity)]));
    let last = 0;
    for (const entity of graph.entities) {
      this.ids.set(entity, (last = Math.max(entity.id, last + 1)));
      if (last !== entity.id) notes.differ(`${quote(entity.name)} has the id ${last}, and not ${entity.id}.`);
    }
  }

  profile(): Profile {
    const { graph, notes } = this;
    graph.notes.forEach(notes.differ);
    if (!graph.driver) notes.assume('The text has no device information, so the driver, model and bus are made up.');
    else if (!graph.busInfo) notes.differ('The text has no bus info, and the clone has a made-up one.');
    else if (!USUAL_BUS.test(graph.busInfo))
      notes.assume(`The bus info ${quote(graph.busInfo)} is kept, which v4l2-compliance fails here as it does there.`);
    // Programs go by the version, and would expect the gaps that the media controller had then.
    const isOld = parseInt(graph.version ?? '') < 5;
    if (isOld) notes.differ(`The driver version is that of the API which the clone has, and not ${graph.version}.`);
    const model = this.cut('model', graph.model, 31);
    return {
      driver: 'board',
      driverName: this.cut('driver', graph.driver, 15),
      driverVersion: isOld ? undefined : graph.version,
      card: model ?? 'Cloned Board',
      model: graph.model === '' ? '' : undefined,
      serial: this.cut('serial', graph.serial, 39),
      busInfo: this.cut('bus info', graph.busInfo, 31),
      hardwareRevision: graph.hardwareRevision,
      locking: 'single',
      read: 'none',
      entities: graph.entities.map((entity) => this.entity(entity)),
      links: graph.links.map((link) => this.link(link)),
    };
  }

  private entity(entity: PrintedEntity): object {
    const { notes } = this;
    const kind = this.kinds.get(entity) ?? '';
    const name = this.cut('name', entity.name, 63);
    if (this.namesakes(entity).length > 1) {
      notes.assume(
        `Several entities are named ${quote(entity.name)}, which v4l2-compliance fails here as it does there.`,
      );
    }
    const flags = (entity.flags & EntityFlag.DEFAULT) | (kind === 'connector' ? EntityFlag.CONNECTOR : 0);
    if (flags !== entity.flags) notes.differ(`${quote(entity.name)} has the flags ${flags}, and not ${entity.flags}.`);
    const common = { name, id: this.ids.get(entity), kind, default: flags & EntityFlag.DEFAULT ? true : undefined };
    const pads = entity.pads.map((pad) => ({ flags: flagNames(PadFlag, pad.flags) }));
    if (kind === 'connector' || kind === 'engine') {
      const lost = entity.path ?? (entity.subtype === 'Unknown' ? undefined : `subtype ${entity.subtype}`);
      if (lost) notes.differ(`${quote(entity.name)} only stands in the graph, without its ${lost}.`);
      return { ...common, pads };
    }
    const node = this.nodeOf(entity);
    if (kind === 'lens') return { ...common, node };
    if (entity.type === 'node') return { ...common, node, ...this.videoKeys(entity, kind), pads };
    if (!['unknown', kind].includes(entity.subtype.toLowerCase())) {
      notes.differ(`${quote(entity.name)} has the subtype Unknown, and not ${entity.subtype}.`);
    }
    if (kind === 'isp') {
      notes.assume(
        `${quote(entity.name)} is taken for a vendor's ISP, which is not emulated: it only crops, scales and converts. ` +
          'Its nodes exist and take buffers, but parameters have no effect and statistics are zeros.',
      );
    }
    const isSource = SOURCES.includes(kind);
    const streams = cloneStreams(this.graph, entity, isSource && node !== false, notes);
    return { ...common, node, ...(isSource && this.sourceKeys(entity, kind)), ...streams };
  }

  private sourceKeys(entity: PrintedEntity, kind: string): object {
    const { notes } = this;
    const streams = entity.pads.flatMap((pad) => pad.streams);
    const interval = streams.find((stream) => stream.interval)?.interval;
    const rate = interval && `${interval.denominator}/${interval.numerator}`.replace(/\/1$/, '');
    const codes = kind === 'hdmi' ? 'UYVY and RGB' : 'its one bus code';
    const known = rate && parseRate(rate) ? rate : undefined;
    notes.assume(
      `media-ctl prints no modes or controls, so ${quote(entity.name)} has ${codes}, any even size up to its ` +
        `largest${kind === 'sensor' ? ', the usual controls' : ''} and ${known ?? 30} frames a second.`,
    );
    if (streams.some(({ format }) => format.field > Field.NONE)) {
      notes.differ(`${quote(entity.name)} has fields, but video nodes give each as a progressive frame.`);
    }
    const index = (kinds: readonly string[]) => this.ofKind(kinds).indexOf(entity);
    const lens = kind === 'sensor' ? this.ofKind(['lens'])[index(['sensor'])] : undefined;
    if (lens) notes.assume(`${quote(lens.name)} is the lens of ${quote(entity.name)}.`);
    return {
      codes: kind === 'hdmi' && streams.length > 0 ? HDMI_CODES : undefined,
      rate: known && (Number(known) || known),
      pattern: SCENES[index(SOURCES) % SCENES.length],
      lens: lens && this.nameOf(lens),
    };
  }

  private videoKeys(entity: PrintedEntity, kind: string): object {
    const { graph, notes } = this;
    if (kind !== 'capture' && kind !== 'output') {
      const keys = dataFormatOf(graph, entity, kind);
      const use = kind === 'parameters' ? 'which it gives back unread' : 'which it fills with zeros';
      notes.assume(
        `${quote(entity.name)} is for ${kind}: ${keys.format} in buffers of ${keys.bufferSize} bytes, ${use}.`,
      );
      return keys;
    }
    if (kind === 'output') notes.assume(`What a program writes to ${quote(entity.name)} does not reach the picture.`);
    notes.assume(
      'media-ctl prints no pixel formats, so video nodes have the usual ones, and start with that of their link.',
    );
    const followsIsp = peersOf(graph, entity).some((peer) => /isp|scaler/.test(this.kinds.get(peer.entity) ?? ''));
    return {
      converts: followsIsp || CONVERTING_DRIVERS.test(graph.driver ?? '') || undefined,
      multiplanar: MULTIPLANAR_DRIVERS.test(graph.driver ?? '') || undefined,
    };
  }

  /** The key `node`. media-ctl prints no path if it cannot find the file, so a missing one may still have been there. */
  private nodeOf(entity: PrintedEntity): number | false | undefined {
    const { path, type, name, pads, inferred } = entity;
    if (inferred) return undefined;
    if (path === undefined) {
      const wasOpened = pads.some(({ streams }) => streams.length > 0);
      if (!wasOpened && (type === 'subdev' || this.graph.entities.some((other) => other.path))) return false;
    } else {
      const number = Number(path.replace(type === 'node' ? '/dev/video' : '/dev/v4l-subdev', ''));
      const isFree = !this.paths.has(path);
      this.paths.add(path);
      if (isFree && Number.isInteger(number) && number >= 0 && number <= 255) return number;
    }
    this.notes.differ(`${quote(name)} gets the next free device file, where the text has ${path ?? 'none'}.`);
    return undefined;
  }

  private link({ source, sink, flags: printed }: PrintedLink): object {
    const end = ({ entity, pad }: PrintedEnd) => `${this.nameOf(entity)}:${pad}`;
    const flags = printed & LinkFlag.IMMUTABLE ? LinkFlag.IMMUTABLE | LinkFlag.ENABLED : printed;
    if (flags !== printed)
      this.notes.differ(`The immutable link from ${end(source)} to ${end(sink)} is enabled, and not dynamic.`);
    return { from: end(source), to: end(sink), flags: flags ? flagNames(LinkFlag, flags) : undefined };
  }

  /** What the rest of the profile calls it. */
  private nameOf(entity: PrintedEntity): string {
    const isClear = this.namesakes(entity).length === 1 && /^[^"]{1,63}$/.test(entity.name);
    return isClear ? entity.name : `${this.ids.get(entity)}`;
  }

  private namesakes({ name }: PrintedEntity): PrintedEntity[] {
    return this.graph.entities.filter((other) => other.name === name);
  }

  private ofKind(kinds: readonly string[]): PrintedEntity[] {
    return this.graph.entities.filter((entity) => kinds.includes(this.kinds.get(entity) ?? ''));
  }

  /** Undefined for an empty text. */
  private cut(what: string, text: string | undefined, length: number): string | undefined {
    const kept = text?.replace(/\p{Cc}/gu, ' ').slice(0, length);
    if (kept !== text) this.notes.differ(`The ${what} ${quote(text ?? '')} is cut to ${quote(kept ?? '')}.`);
    return kept === '' ? undefined : kept;
  }
}
