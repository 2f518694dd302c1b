/** Reads what v4l2-ctl prints, of any age, out of whatever text surrounds it. */
import { hex, NodeFacts, NONE, VIDEO, type ControlFacts, type Listing } from '../facts.js';
import type { Notes } from '../notes.js';
import { fourccOf } from '../words.js';
import { factOf, status } from './v4l2-ctl-facts.js';
import { factLike, isWhole, line, open, wholeLines } from './v4l2-ctl-grammar.js';
import { controlOf, formatOf, readSize } from './v4l2-ctl-lists.js';

const DEVICE_OPTION = /\s(?:-d|--device)[\s=]*["']?(\S+)/;
const MEDIA_SECTIONS = ['Media Driver Info', 'Interface Info', 'Entity Info'];
const HEADINGS = ['Driver Info', ...MEDIA_SECTIONS, 'DV timings', 'DV timings capabilities'];

/** What each command printed. Output with no command above it ends where a part of it starts again. */
export function readV4l2Ctl(lines: readonly string[], notes: Notes): NodeFacts[] {
  const reader = new Reader(notes);
  const whole = wholeLines(lines);
  for (const [index, text] of whole.entries()) reader.read(text, whole[index + 1] ?? '');
  return reader.nodes.filter((node) => !node.isEmpty).map(withAbsences);
}

class Reader {
  readonly nodes: NodeFacts[] = [];
  private node = this.start(undefined);
  /** The heading above, as in the subjects of facts. */
  private section = '';
  private listing: Listing | undefined;
  private control: ControlFacts | undefined;
  /** The heading of `--list-devices` above. */
  private device: { card: string; bus: string } | undefined;
  /** The plane, or the field of interlaced timings, after the first. */
  private part = '';
  /** The sub-device that the last command named. */
  private subdevice: string | undefined;
  /** The devices that links in /dev/v4l have named. */
  private readonly owners = new Map<string, object>();
  private wasUnderstood = false;

  constructor(private readonly notes: Notes) {}

  read(text: string, next: string): void {
    const item = open.menuItem.exec(text);
    if (item && this.control?.type.endsWith('menu')) return void this.control.menu.set(Number(item[1]), item[2] ?? '');
    this.control = undefined;
    const understood =
      this.readDevices(text, next) ||
      this.readCommand(text) ||
      this.readControl(text) ||
      this.readListing(text) ||
      this.readHeading(text) ||
      this.readStatement(text) ||
      this.readFact(text) ||
      line.controlClass.test(text) ||
      line.other.test(text);
    if (understood && MEDIA_SECTIONS.includes(this.section)) this.node.usbLines.mediaInfo.push(text);
    const isAmongFacts = this.wasUnderstood && this.isFact(next) && open.fact.test(text) && !text.endsWith(':');
    if (!understood && (isAmongFacts || factLike.test(text))) this.notes.unread(text);
    this.wasUnderstood = understood;
  }

  private start(number: number | undefined): NodeFacts {
    this.nodes.push((this.node = new NodeFacts('v4l2-ctl', number)));
    this.enter('');
    return this.node;
  }

  private enter(section: string): void {
    this.section = section;
    this.listing = undefined;
    this.part = '';
  }

  /** Whether a line goes on with the present section. */
  private isFact(text: string): boolean {
    const [, key = '', value = ''] = open.fact.exec(text) ?? [];
    return this.section !== '' && factOf(this.section, key, value)?.section === this.section;
  }

  private readDevices(text: string, next: string): boolean {
    const [, card, bus = ''] = (line.path.test(next) && open.device.exec(text)) || [];
    const [, kind, number] = line.path.exec(text) ?? [];
    if (card) this.device = { card, bus };
    else if (kind === undefined) this.device = undefined;
    if (this.device && kind === 'video') {
      const node = new NodeFacts('v4l2-ctl', Number(number));
      node.set('Card type', this.device.card);
      node.set('Bus info', this.device.bus || undefined);
      this.nodes.splice(-1, 0, node);
    }
    return this.device !== undefined;
  }

  /** With no device, v4l2-ctl opens /dev/video0. */
  private readCommand(text: string): boolean {
    const [, owner, alias] = open.alias.exec(text) ?? [];
    if (alias === undefined && !open.command.test(text)) return false;
    const given = alias ?? DEVICE_OPTION.exec(text.slice(text.indexOf('v4l2-ctl')))?.[1];
    const number =
      given === undefined
        ? text.includes('--list-devices')
          ? undefined
          : '0'
        : /^(?:\/dev\/video)?(\d{1,3})\b/.exec(given)?.[1];
    this.start(number === undefined ? undefined : Number(number));
    if (owner !== undefined) {
      this.owners.set(owner, this.owners.get(owner) ?? {});
      this.node.families.set('v4l2-ctl', this.owners.get(owner) ?? {});
    }
    this.subdevice = /\/dev\/(?:v4l-subdev|vbi|radio|swradio)\d+/.exec(given ?? '')?.[0];
    if (this.subdevice) {
      this.nodes.pop();
      this.notes.differ(`What v4l2-ctl printed of ${this.subdevice} is left out: only video nodes are read.`);
    }
    return true;
  }

  private readControl(text: string): boolean {
    const control = controlOf(text);
    if (!control) return false;
    if (!isWhole(text)) this.notes.unread(text);
    const name = `${control.key} ${control.id ?? ''}`;
    if (this.node.controls.has(name) && !this.subdevice) this.start(this.node.number);
    this.node.controls.set(name, (this.control = control));
    this.enter('');
    return true;
  }

  /** `stream` is undefined where the text has lost its headings. */
  private list(stream: string | undefined, isFirst: boolean): Listing {
    const name = stream === undefined ? (this.listing?.stream ?? VIDEO) : this.nameStream(stream, false);
    if (this.listing?.stream === name && !(isFirst && this.listing.formats.length > 0)) return this.listing;
    if (this.node.listingsOf(name).length > 0 && !this.subdevice) this.start(undefined);
    this.enter('');
    if (stream !== undefined) this.nameStream(stream, true);
    this.node.listings.push((this.listing = { tool: 'v4l2-ctl', stream: name, formats: [] }));
    return this.listing;
  }

  /** A stream's name in one spelling. With `record`, the node is told which API it has. */
  private nameStream(printed: string, record: boolean): string {
    const name = printed
      .toLowerCase()
      .replace(/ multiplanar$/, '')
      .replace(/^meta /, 'metadata ')
      .replace(/\b(?:vbi|sdr|\w)/g, (start) => start.toUpperCase());
    if (record && name === VIDEO)
      this.node.set('API', /multiplanar$/i.test(printed) ? 'multi-planar' : 'single-planar');
    return name;
  }

  private readListing(text: string): boolean {
    const stream = line.listType.exec(text)?.[1];
    const [, index, fourcc, order, inBrackets] = line.format.exec(text) ?? [];
    const [, old, oldOrder, flags = ''] = (!this.section.startsWith('Format') && line.pixelFormat.exec(text)) || [];
    const format = this.listing?.formats.at(-1);
    if (stream) this.list(stream, false);
    else if (fourcc !== undefined)
      this.list(undefined, index === '0').formats.push(formatOf(fourccOf(fourcc, order), inBrackets));
    else if (old !== undefined)
      this.list(undefined, false).formats.push({
        fourcc: fourccOf(old, oldOrder),
        flags: flags.split(/[, ]+/).filter(Boolean),
        sizes: [],
      });
    else if (/^Index ?: \d+$/i.test(text) && (this.listing ?? this.section === '')) {
      if (text.endsWith(' 0')) this.listing = undefined;
    } else if (format?.flags && format.description === undefined && format.sizes.length === 0 && /^Name ?: /.test(text))
      format.description = text.replace(/^Name ?: /, '');
    else return format !== undefined && readSize(format, text);
    return true;
  }

  private readHeading(text: string): boolean {
    const ioctl = line.ioctl.exec(text)?.[1]?.toUpperCase();
    const heading = line.heading.exec(text)?.[1];
    const [, kind, stream = ''] = line.streamHeading.exec(text) ?? [];
    const [, counter, index] = /^(Input|Index) ?: (\d+)$/i.exec(text) ?? [];
    if (ioctl) {
      this.enter({ ENUM_FMT: '', ENUMINPUT: 'Input', ENUMSTD: 'Standard' }[ioctl] ?? 'ioctl');
      if (this.section === 'ioctl') this.notes.differ(`What VIDIOC_${ioctl} listed is left out.`);
    } else if (heading) {
      const name = HEADINGS.find((each) => each.toLowerCase() === heading.toLowerCase()) ?? heading;
      if (name === 'Driver Info' && this.node.has('Card type') && !this.subdevice) this.start(undefined);
      this.enter(/^framebuffer/i.test(name) ? 'Format Framebuffer' : name);
    } else if (kind) {
      this.enter(
        `${kind.toLowerCase().replace(/\b\w/g, (start) => start.toUpperCase())} ${this.nameStream(stream, true)}`,
      );
    } else if (counter && /^(Input|Standard)/.test(this.section)) {
      this.enter(`${this.section.split(' ')[0]} ${index}`);
    } else return this.section === 'ioctl' && /^(?:Size|Interval|Index|Active width) ?:/.test(text);
    return true;
  }

  /** The lines that are more than a key and a value. */
  private readStatement(text: string): boolean {
    const { node } = this;
    const rect = ([left, top, width, height]: string[]): string => `(${left},${top})/${width}x${height}`;
    let match;
    if ((match = line.input.exec(text))) {
      node.set('Video input', match[1]);
      node.set(`Input ${match[1]}: Name`, match[2]);
      node.set(`Input ${match[1]}: Status`, match[3] && status(match[3]));
    } else if ((match = line.standard.exec(text))) node.set('Video Standard', hex(BigInt(match[1] ?? 0)));
    else if ((match = line.selection.exec(text)))
      node.set(
        `Selection ${this.nameStream(match[1] ?? VIDEO, false)}: ${match[2]?.toLowerCase()}`,
        rect(match.slice(3)),
      );
    else if ((match = /^Priority ?: (\d)$/i.exec(text))) node.set('Priority', match[1]);
    else return this.readWithinSection(text, rect);
    this.enter('');
    return true;
  }

  private readWithinSection(text: string, rect: (numbers: string[]) => string): boolean {
    const { node, section } = this;
    let match;
    if ((match = line.crop.exec(text))) {
      const stream = section.startsWith('Crop Capability') ? section.slice('Crop Capability '.length) : VIDEO;
      const target = { bounds: 'crop_bounds', default: 'crop_default' }[match[1]?.toLowerCase() ?? ''] ?? 'crop';
      node.set(`Selection ${stream}: ${target}`, rect(match.slice(2)));
    } else if ((match = line.plane.exec(text))) {
      const first = /^plane/i.test(text) ? '0' : '1';
      this.part = match[1] === first ? '' : ` of ${first === '0' ? 'plane' : 'field'} ${match[1]}`;
    } else if ((match = line.pad.exec(text))) node.set('Entity Info: Pad', hex(Number(match[1])));
    else if ((match = line.link.exec(text))) {
      node.set(`Entity Info: link with ${match[3]}`, match[5]);
      node.set(`Entity Info: ID of the link with ${match[3]}`, hex(Number(match[1])));
    } else return false;
    return true;
  }

  private readFact(text: string): boolean {
    const [, key = '', value = ''] = open.fact.exec(text) ?? [];
    const isQuery = /^active width$/i.test(key) && this.node.has(`${this.section}: Active width`);
    const fact = factOf(isQuery ? '' : this.section, key, value);
    if (!fact) return false;
    if (fact.section !== this.section) this.enter(fact.section);
    const part = /^(Bytes per Line|Size Image|Vertical)/.test(fact.key) ? this.part : '';
    const subject = (['', 'Driver Info'].includes(fact.section) ? fact.key : `${fact.section}: ${fact.key}`) + part;
    if (!this.node.facts.has(subject)) this.node.set(subject, fact.value);
    const description = line.pixelFormat.exec(text)?.[3];
    if (description) this.node.set(`${fact.section}: Description`, description);
    return true;
  }
}

/** `--all` prints in a fixed order, so what is missing before a later part is not there. */
function withAbsences(node: NodeFacts): NodeFacts {
  const parameters = `Streaming Parameters ${VIDEO}`;
  if (node.has(parameters) && node.has(`${parameters}: Read buffers`) && !node.has(`${parameters}: Capabilities`))
    node.set(`${parameters}: Capabilities`, NONE);
  if (!node.has('Priority') || !node.has(`Format ${VIDEO}`)) return node;
  if (!node.has('Video input')) node.set('Video input', NONE);
  // An excerpt may end after the format. uvcvideo always has G_PARM, and so has a node with standards.
  const mustHave = node.get('Driver name') === 'uvcvideo' || node.has('Video Standard');
  if (!node.has(parameters) && (node.controls.size > 0 || !mustHave)) node.set('G_PARM', NONE);
  return node;
}
