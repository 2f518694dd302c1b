/** Reads what v4l2-ctl prints, of any age, out of whatever text surrounds it. */
import { cleanText } from '../../base/text.js';

export interface DumpedSize {
  size: string;
  min?: string;
  step?: string;
  fps: number[];
  fpsRange?: { min: number; max: number; step?: string };
}

export interface DumpedFormat {
  fourcc: string;
  description: string;
  flags: string[];
  sizes: DumpedSize[];
}

export interface DumpedControl {
  key: string;
  id: number | undefined;
  type: string;
  /** min, max, step, default and value, as far as they are printed. */
  numbers: Map<string, bigint>;
  dims: number[];
  flags: string[];
  menu: Map<number, string>;
}

/** What a text says about one node. */
export interface DumpedNode {
  /** N of /dev/videoN, where a command names it. */
  number: number | undefined;
  /** `Card type`, `Width/Height` and the like, in lower case. */
  facts: Map<string, string>;
  formats: DumpedFormat[];
  controls: DumpedControl[];
  /** The kinds of stream that it mentions, such as `video capture multiplanar`. */
  streams: Set<string>;
}

/** No line of v4l2-ctl's is longer, so the patterns below never work on more. */
const MAX_LINE = 400;
const SIZE = String.raw`(\d+x\d+)`;
const patterns = {
  command: /v4l2-ctl\b.*\s(?:-d|--device|--all|--list-|-[lLDV]\b)/,
  device: /\s(?:-d|--device)[\s=]*(?:\/dev\/video)?(\d+)\b/,
  heading:
    /^(Driver Info|Media Driver Info|Interface Info|Entity Info|Crop Capability|Streaming Parameters|Format)\b(.*):$/i,
  listType: /^Type\s*:\s*((?:Video|Metadata|VBI|Sliced|SDR)\b.*)/i,
  format: /^\[\d+\]: '([^']*)' \((.*)\)/,
  oldFormat: /^Pixel Format\s*: '([^']*)'(?: \((.*)\))?/i,
  size: new RegExp(String.raw`^Size: \w+ ${SIZE}(?: - ${SIZE}(?: with step (\d+)/(\d+))?)?`, 'i'),
  rate: /^Interval: Discrete .*\(([\d.]+) fps\)/i,
  rateRange: /^Interval: (?:Continuous|Stepwise) .*?(?:with step ([\d.]+) ?s)? \(([\d.]+)-([\d.]+) fps\)/i,
  control: /^(\w+)\s+(?:(0x[0-9a-f]{8})\s+)?\(([\w-]+)\)\s*:(.*)$/i,
  menuItem: /^(\d{1,9}): (.+)$/,
  fact: /^([A-Za-z][\w /]*?)\s*:\s*(.*)$/,
};
const formatFlag = /^(compressed|emulated|continuous-bytestream|dyn-resolution|enc-cap-frame-interval|csc-[\w-]+)$/;

/** The nodes that a text describes, in order. */
export function readDump(input: Uint8Array | string): DumpedNode[] {
  const reader = new DumpReader();
  for (const line of cleanText(input).split('\n')) {
    const text = line
      .slice(0, MAX_LINE)
      .replace(/^[\s>|]+/, '')
      .replace(/[‘’]/g, "'");
    if (text) reader.read(text);
  }
  return reader.nodes.filter(
    ({ formats, controls, facts, streams }) => formats.length + controls.length + facts.size + streams.size > 0,
  );
}

class DumpReader {
  readonly nodes: DumpedNode[] = [];
  private node = this.addNode(undefined);
  /** `list`, `other list`, a heading in lower case, or empty. */
  private section = '';
  /** A command has named the node since its last listing, so another listing repeats that one. */
  private commanded = false;
  private control: DumpedControl | undefined;

  read(line: string): void {
    const item = patterns.menuItem.exec(line);
    if (item && this.control) return void this.control.menu.set(Number(item[1]), item[2] ?? '');
    this.control = undefined;
    if (patterns.command.test(line)) this.chooseNode(patterns.device.exec(line)?.[1]);
    else if (/^ioctl: VIDIOC_ENUM_FMT/i.test(line)) this.startList();
    else if (!this.readHeading(line) && !this.readControl(line) && !this.readList(line)) this.readFact(line);
  }

  private addNode(number: number | undefined): DumpedNode {
    const node = { number, facts: new Map(), formats: [], controls: [], streams: new Set<string>() };
    this.nodes.push(node);
    return node;
  }

  /** With no device, v4l2-ctl opens /dev/video0. Output with no command above it belongs to the first one named. */
  private chooseNode(given: string | undefined): void {
    const number = Number(given ?? 0);
    this.node =
      this.nodes.find((node) => node.number === number) ??
      this.nodes.find((node) => node.number === undefined) ??
      this.addNode(number);
    this.node.number = number;
    this.section = '';
    this.commanded = true;
  }

  private startList(): void {
    if (this.node.formats.length > 0 && !this.commanded) this.node = this.addNode(undefined);
    this.node.formats = [];
    this.commanded = false;
    this.section = 'list';
  }

  private readHeading(line: string): boolean {
    const [, name, rest = ''] = patterns.heading.exec(line) ?? [];
    if (!name) return false;
    this.section = name.toLowerCase();
    if (this.section === 'driver info' && this.node.facts.has('card type') && !this.commanded)
      this.node = this.addNode(undefined);
    if (this.section === 'driver info') this.commanded &&= this.node.formats.length > 0;
    if (this.section !== 'format') return true;
    const stream = rest.trim().toLowerCase();
    this.node.streams.add(stream);
    if (!stream.startsWith('video capture')) this.section = '';
    return true;
  }

  private readList(line: string): boolean {
    const { formats, streams } = this.node;
    const stream = patterns.listType.exec(line)?.[1]?.toLowerCase();
    if (stream) {
      streams.add(stream);
      this.section = stream.startsWith('video capture') ? 'list' : 'other list';
      return true;
    }
    if (this.section === 'other list') return false;
    const current = patterns.format.exec(line);
    const [, fourcc, inside = ''] = current ?? (this.section === 'format' ? null : patterns.oldFormat.exec(line)) ?? [];
    if (fourcc !== undefined) {
      const words = inside.split(/, ?/);
      const flags = current ? words.slice(1).filter((word) => formatFlag.test(word)) : inside.split(/[, ]+/);
      const description = current ? inside.replace(new RegExp(`(, ?(${flags.join('|')}))+$`), '') : '';
      formats.push({ fourcc, description, flags, sizes: [] });
      this.section = 'list';
      return true;
    }
    const format = formats.at(-1);
    return format !== undefined && this.section === 'list' && readFormatDetail(format, line);
  }

  private readControl(line: string): boolean {
    const [, key, id, type, rest = ''] = patterns.control.exec(line) ?? [];
    if (!key || !type || !(id ?? /\b(?:min|max|default|value|flags)=/.test(rest))) return false;
    // A string's value may hold anything.
    const [fields = '', flags = ''] = rest.replace(/value='.*'/, '').split('flags=');
    const numbers = [...fields.matchAll(/\b(min|max|step|default|value)=(0x[0-9a-f]+|-?\d+)/gi)];
    this.control = {
      key: key.toLowerCase(),
      id: id === undefined ? undefined : Number(id),
      type: type.toLowerCase(),
      numbers: new Map(numbers.map(([, name = '', value = '']) => [name.toLowerCase(), BigInt(value)])),
      dims: [...fields.matchAll(/\[(\d+)\]/g)].map(([, size]) => Number(size)),
      flags: flags.split(/[,\s]+/).filter(Boolean),
      menu: new Map(),
    };
    const { controls } = this.node;
    const earlier = controls.find((other) => other.key === this.control?.key && other.id === this.control.id);
    if (earlier) this.control = Object.assign(earlier, { ...this.control, menu: earlier.menu });
    else controls.push(this.control);
    return true;
  }

  private readFact(line: string): void {
    const [, name, value = ''] = patterns.fact.exec(line) ?? [];
    const key = name?.toLowerCase() ?? '';
    const wanted = {
      'driver info': ['driver name', 'card type', 'bus info', 'capabilities', 'device caps'],
      'media driver info': ['serial'],
      format: [
        'width/height',
        'pixel format',
        'bytes per line',
        'colorspace',
        'transfer function',
        'ycbcr/hsv encoding',
        'ycbcr encoding',
        'quantization',
      ],
    }[this.section];
    // These are unmistakable wherever they stand, as in a paste that has lost its headings.
    const anywhere = [
      'card type',
      'frames per second',
      'video input',
      ...(this.section === '' ? ['driver name', 'bus info'] : []),
    ];
    if ((wanted?.includes(key) ?? false) || anywhere.includes(key)) {
      if (!this.node.facts.has(key)) this.node.facts.set(key, value);
    }
  }
}

function readFormatDetail(format: DumpedFormat, line: string): boolean {
  const name = /^Name\s*: (.*)/i.exec(line)?.[1];
  const [, first, second, stepX, stepY] = patterns.size.exec(line) ?? [];
  const [, fps] = patterns.rate.exec(line) ?? [];
  const [, step, min, max] = patterns.rateRange.exec(line) ?? [];
  const size = format.sizes.at(-1);
  if (name !== undefined) format.description ||= name;
  else if (first && second)
    format.sizes.push({ size: second, min: first, ...(stepX && { step: `${stepX}x${stepY}` }), fps: [] });
  else if (first) format.sizes.push({ size: first, fps: [] });
  else if (size && fps) size.fps.push(Number(fps));
  else if (size && max) size.fpsRange = { min: Number(min), max: Number(max), ...(step && { step: `${step}s` }) };
  else return false;
  return true;
}
