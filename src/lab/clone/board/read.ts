/** Reads the output of `media-ctl -p`, from 2011 on. It goes by words and not by lines, so wrapping does no harm. */
import { ErrnoError, quote } from '../../../base/errors.js';
import { BusFormat } from '../../../gen/v4l2d/v1/subdev.js';
import { parseBusCode, readWord } from '../../../media/notation.js';
import { LinkFlag, PadFlag, RouteFlag } from '../../../uapi/media.js';
import { joinLinks, MAX_PADS, type Mention } from './links.js';
import type { PrintedEntity, PrintedGraph, PrintedPad, PrintedStream } from './printed.js';

const MAX_ENTITIES = 4096;

const ENTITY =
  /\bentity\s+(\d{1,7}):\s+((?:(?!\bentity\s+\d).){1,100}?)\s+\((\d+)\s+pads?,\s+\d+\s+links?(?:,\s+\d+\s+routes?)?\)/gs;
const HEADER = /Media\s+device\s+information/g;
const HEADER_ORDER = ['driver', 'model', 'serial', 'bus info', 'hw revision', 'driver version', 'Device topology'];
const HEADER_KEYS =
  /(?:^|\s)(driver\s+version|driver|model|serial|bus\s+info|hw\s+revision|Device\s+topology)(?=\s|$)/g;

/** The things that follow an entity's first line. */
const ITEM = new RegExp(
  [
    /type\s+(?<type>Node|V4L2\s+subdev|Unknown)\s+subtype\s+(?<subtype>\w+)(?:\s+flags\s+(?<flags>[0-9a-f]{1,8})\b)?/,
    /device\s+node\s+name\s+(?<path>\/dev\/[\w/-]+)/,
    /routes:/,
    /(?<route>\d{1,3}\/\d{1,2}\s+->\s+\d{1,3}\/\d{1,2})\s+\[(?<routeFlags>[\w,\s]{0,60})\]/,
    /pad(?<pad>\d{1,3}):\s*(?<padFlags>(?:sink|source|input|output)(?:,\s*(?:must[_\s]connect|internal|0x[0-9a-f]+))*)/,
    /(?<arrow><-|->)\s+["'](?<remote>[^"]{1,90}?)["']:(?:pad)?(?<remotePad>\d{1,3})(?:\s*\[(?<linkFlags>[\w,\s]{0,60})\])?/,
    /\[(?<setting>(?:stream:|fmt:|dv\.|\w+\s+\d+x\d)[^[\]]{0,600})\]/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gi',
);

/** The start of a line of media-ctl's that is no whole item. */
const CUT = /^\s*((?:\[(?:stream|fmt|dv)|<-|->|pad\d).*)/;

const PAD_FLAGS = { ...PadFlag, INPUT: PadFlag.SINK, OUTPUT: PadFlag.SOURCE };
const { ENABLED, IMMUTABLE, DYNAMIC } = LinkFlag;
const LINK_FLAGS = { ENABLED, IMMUTABLE, DYNAMIC, ACTIVE: ENABLED };

/** Until 2016, media-ctl had short names for a few codes. Those of Bayer and grey lacked only the bus width. */
const FORMER_CODES: Readonly<Record<string, string>> = {
  YUYV: 'YUYV8_1X16',
  UYVY: 'UYVY8_1X16',
  YUYV2X8: 'YUYV8_2X8',
  UYVY2X8: 'UYVY8_2X8',
  YUYV1_5X8: 'YUYV8_1_5X8',
  UYVY1_5X8: 'UYVY8_1_5X8',
  VUY24: 'VUY8_1X24',
  AYUV32: 'AYUV8_1X32',
  RBG24: 'RBG888_1X24',
  RGB32: 'RGB888_1X32_PADHI',
  ARGB32: 'ARGB8888_1X32',
  SGRBG10_DPCM8: 'SGRBG10_DPCM8_1X8',
};

/** What web pages and forums make of arrows, quotes and spaces. */
const TYPOGRAPHY: readonly (readonly [RegExp, string])[] = [
  [/&gt;/g, '>'],
  [/&lt;/g, '<'],
  [/&quot;|[“”]/g, '"'],
  [/[‘’]/g, "'"],
  [/→/g, '->'],
  [/←/g, '<-'],
  [/&nbsp;|\u00a0/g, ' '],
  [/\r/g, ''],
];

/** Every graph in a text, which has no mail quoting or log prefixes. */
export function readGraphs(pasted: string): PrintedGraph[] {
  const text = TYPOGRAPHY.reduce((all, [pattern, plain]) => all.replace(pattern, plain), pasted);
  const heads = [...text.matchAll(ENTITY)];
  if (heads.length > MAX_ENTITIES) {
    throw new ErrnoError('EINVAL', `it has ${heads.length} entities, and a board may have ${MAX_ENTITIES}`);
  }
  const readers: GraphReader[] = [];
  let preamble = text.slice(0, heads[0]?.index);
  heads.forEach((head, index) => {
    const after = text.slice(head.index + head[0].length, heads[index + 1]?.index);
    const header = [...preamble.matchAll(HEADER)].at(-1);
    let reader = readers.at(-1);
    if (!reader || header || /Device\s+topology/.test(preamble) || reader.has(Number(head[1]))) {
      readers.push((reader = new GraphReader(preamble.slice(header?.index ?? -2000))));
    }
    reader.readEntity(head, after.split(HEADER, 1)[0] ?? '');
    preamble = after;
  });
  return readers.map((reader) => reader.finish());
}

class GraphReader {
  private readonly graph: PrintedGraph;
  private readonly mentions: Mention[] = [];
  private readonly ids = new Set<number>();

  constructor(header: string) {
    this.graph = { ...readHeader(header), entities: [], links: [], notes: [] };
  }

  has(id: number): boolean {
    return this.ids.has(id);
  }

  readEntity([, id, name = '', padCount]: RegExpExecArray, body: string): void {
    if (Number(padCount) > MAX_PADS) {
      throw new ErrnoError('EINVAL', `${quote(name)} has ${padCount} pads, and an entity may have ${MAX_PADS}`);
    }
    const pads = Array.from({ length: Number(padCount) }, (): PrintedPad => ({ flags: 0, streams: [] }));
    const entity: PrintedEntity = {
      id: Number(id),
      name: unwrap(name),
      type: 'subdev',
      subtype: 'Unknown',
      flags: 0,
      pads,
      routes: [],
    };
    this.ids.add(entity.id);
    this.graph.entities.push(entity);
    let pad: number | undefined;
    let end = 0;
    const isLast = () => (pads.length > 0 ? pad === pads.length - 1 : end > 0);
    for (const { groups: item = {}, index, 0: whole } of body.matchAll(ITEM)) {
      const skipped = body.slice(end, index);
      // Prose after the last pad may quote a link or a format, as a command of media-ctl does.
      if (/\w/.test(skipped) && isLast() && !CUT.test(skipped)) break;
      if (/\w/.test(skipped)) this.leaveOut(skipped, entity);
      end = index + whole.length;
      const current = pad === undefined ? undefined : pads[pad];
      if (item.type) {
        entity.type = /subdev/i.test(item.type) ? 'subdev' : 'node';
        entity.subtype = item.subtype ?? '';
        entity.flags = parseInt(item.flags ?? '0', 16);
      } else if (item.path) {
        entity.path = item.path;
        // An excerpt may lack the line with the type.
        if (item.path.startsWith('/dev/video') && entity.type === 'subdev')
          Object.assign(entity, { type: 'node', subtype: 'V4L' });
      } else if (item.route) {
        const [sinkPad = 0, sinkStream = 0, sourcePad = 0, sourceStream = 0] = item.route.split(/\D+/).map(Number);
        const flags = this.flags(item.routeFlags, RouteFlag, entity);
        entity.routes.push({ sinkPad, sinkStream, sourcePad, sourceStream, flags });
      } else if (item.pad) {
        const named = pads[(pad = Number(item.pad))];
        if (named) named.flags = this.flags(item.padFlags, PAD_FLAGS, entity);
        else this.leaveOut(whole, entity);
      } else if (item.arrow && current && pad !== undefined) {
        const remote = { name: unwrap(item.remote ?? ''), pad: Number(item.remotePad) };
        const flags = this.flags(item.linkFlags, LINK_FLAGS, entity);
        this.mentions.push({ entity, pad, outgoing: item.arrow === '->', remote, flags });
      } else if (item.setting && current && !item.setting.startsWith('dv.')) {
        this.readStream(item.setting, current, entity);
      } else if (!/^routes:/i.test(whole)) {
        this.leaveOut(whole, entity);
      }
    }
    // What is left may be prose, or a line that was cut short.
    const cut = CUT.exec(body.slice(end))?.[1];
    if (cut) this.leaveOut(cut, entity);
  }

  finish(): PrintedGraph {
    this.graph.entities.sort((a, b) => a.id - b.id);
    joinLinks(this.graph, this.mentions);
    return this.graph;
  }

  private readStream(text: string, pad: PrintedPad, entity: PrintedEntity): void {
    const stream: PrintedStream = { stream: 0, format: BusFormat.create() };
    const modern = unwrap(text)
      .replace(/^(\w+)\s+(\d+x\d+)/, 'fmt:$1/$2')
      .replace(/\s(?=\(\d)/, ' crop:')
      .replace(/fmt:(\w+)\/(\d+x\d+)/, (_, name: string, size: string) => {
        const known = FORMER_CODES[name] ?? name.replace(/^(?:Y|S[RGB]{4})(\d+)$/, '$&_1X$1');
        if (typeof parseBusCode(known) === 'number') return `fmt:${known}/${size}`;
        stream.unknownCode = true;
        if (name !== 'unknown') this.leaveOut(name, entity);
        return `fmt:${size === '0x0' ? 'METADATA_FIXED' : /x\d$/.test(size) ? 'SENSOR_DATA' : 'UYVY8_1X16'}/${size}`;
      });
    for (const word of modern.trim().split(/\s+/)) if (readWord(word, stream)) this.leaveOut(word, entity);
    if (stream.format.code && !pad.streams.some((other) => other.stream === stream.stream)) pad.streams.push(stream);
  }

  /** Flags as media-ctl lists them: by name, and those that it has no name for as a number. */
  private flags(list = '', names: Readonly<Record<string, number>>, entity: PrintedEntity): number {
    const known = Object.values(names).reduce((all, flag) => all | flag);
    let flags = 0;
    for (const word of list.split(',').map((each) => each.trim().toUpperCase().replace(/\s+/, '_'))) {
      const value = word === 'INACTIVE' ? 0 : (names[word] ?? Number(word));
      if ((value & known) !== value) this.leaveOut(`the flag ${word}`, entity);
      flags |= value & known;
    }
    return flags;
  }

  private leaveOut(text: string, entity: PrintedEntity): void {
    this.graph.notes.push(`Of ${quote(entity.name)}, this is left out: ${unwrap(text.trim().slice(0, 200))}`);
  }
}

function readHeader(above: string): Partial<PrintedGraph> {
  // Without its title, only a header that is whole can be told from prose.
  const start = above.search(HEADER) < 0 ? above.search(/\bdriver\s+\S+\s+model\s.*hw\s+revision/s) : 0;
  if (start < 0) return {};
  const text = above.slice(start);
  const facts = new Map<string, string>();
  // A value may hold a key's word, so a key counts only after those that come before it.
  let rank = -1;
  const keys = [...text.matchAll(HEADER_KEYS)].filter(({ 1: key = '' }) => {
    const own = HEADER_ORDER.indexOf(key.replace(/\s+/, ' '));
    if (own <= rank) return false;
    rank = own;
    return true;
  });
  keys.forEach(({ 0: whole, 1: key = '', index }, place) => {
    const value = text.slice(index + whole.length, keys[place + 1]?.index).split(/\n\s*\n/, 1)[0] ?? '';
    facts.set(key.replace(/\s+/, ' '), unwrap(value.trim().slice(0, 200)));
  });
  const revision = /^0x[0-9a-f]{1,8}\b/i.exec(facts.get('hw revision') ?? '')?.[0];
  return {
    driver: facts.get('driver'),
    model: facts.get('model'),
    serial: facts.get('serial'),
    busInfo: facts.get('bus info'),
    hardwareRevision: revision === undefined ? undefined : Number(revision),
    version: /^\d+\.\d+\.\d+/.exec(facts.get('driver version') ?? '')?.[0],
  };
}

function unwrap(text: string): string {
  return text
    .split('\n')
    .map((line) => line.trim())
    .join(' ');
}
