/** What descriptions say of a device, whichever tool printed them. A running clone is described in the same terms. */
import type { Fraction } from '../../gen/v4l2d/v1/common.js';
import type { PrintedGraph } from './board/printed.js';

export type Tool = 'v4l2-ctl' | 'lsusb' | 'GStreamer' | 'ffmpeg' | 'media-ctl';

/** Frames a second: a number as printed, or an exact fraction such as `30000/1001`. */
export type Rate = number | string;

export interface SizeFacts {
  /** The one size, or with `min` the largest. */
  size: string;
  min?: string | undefined;
  step?: string | undefined;
  fps: Rate[];
  fpsRange?: { min: Rate; max: Rate; step?: string | undefined } | undefined;
  sizeImage?: number | undefined;
}

export interface FormatFacts {
  fourcc: string;
  description?: string | undefined;
  /** As v4l2-ctl names them. Undefined if the tool does not print them. */
  flags?: string[] | undefined;
  /** With a profile's keys and words. */
  colorimetry?: Record<string, string> | undefined;
  sizes: SizeFacts[];
}

/** The formats of one kind of stream, as one tool listed them. */
export interface Listing {
  readonly tool: Tool;
  /** As v4l2-ctl names it, without "Multiplanar". */
  readonly stream: string;
  readonly formats: FormatFacts[];
}

export interface ControlFacts {
  key: string;
  id: number | undefined;
  /** As v4l2-ctl names it. */
  type: string;
  /** min, max, step, default and value, as far as they are printed. */
  numbers: Map<string, bigint>;
  /** The value of an area or a rect. */
  shape?: number[] | undefined;
  /** The value of a string. */
  text?: string | undefined;
  dims: number[];
  flags: string[];
  menu: Map<number, string>;
  /** The name of the item that is chosen, which is printed even where the menu is not. */
  chosen?: string | undefined;
  /** The text says only that the control exists. */
  isBare?: boolean;
}

/** One node, or what one command printed of it. */
export class NodeFacts {
  /** By subject: `Card type`, or `Format Video Capture: Field`. The words are v4l2-ctl's, in one spelling. */
  readonly facts = new Map<string, string>();
  readonly listings: Listing[] = [];
  readonly controls = new Map<string, ControlFacts>();
  readonly tools = new Set<Tool>();
  /** The lines that tell of a USB camera's units. */
  readonly usbLines = { lsusb: [] as string[], mediaInfo: [] as string[] };
  /** Nodes that share one of these are different nodes of one device. */
  readonly families = new Map<Tool, object>();
  /** N of /dev/videoN. */
  number: number | undefined;
  /** The mode that its USB descriptors name as the default. */
  initial: { size: string; fps: Rate | undefined } | undefined;
  /** What they call the camera, as a function of the device. */
  function: string | undefined;
  /** The graph of a uvcvideo camera. */
  graph: PrintedGraph | undefined;
  /** A graph shows that it has no pictures. */
  isMetadata = false;

  constructor(tool: Tool, number?: number) {
    this.tools.add(tool);
    this.number = number;
  }

  get isEmpty(): boolean {
    return this.facts.size + this.listings.length + this.controls.size === 0;
  }

  /** Whether more is known than which device it belongs to. */
  get isDescribed(): boolean {
    const isName = (subject: string): boolean => subject === 'Card type' || subject === 'Bus info';
    return this.listings.length + this.controls.size > 0 || ![...this.facts.keys()].every(isName);
  }

  get(subject: string): string | undefined {
    return this.facts.get(subject);
  }

  /** Undefined says nothing. */
  set(subject: string, value: string | number | bigint | undefined): void {
    if (value !== undefined) this.facts.set(subject, String(value));
  }

  setAll(section: string, values: Record<string, string | number | bigint | undefined>): void {
    for (const [key, value] of Object.entries(values)) this.set(section ? `${section}: ${key}` : key, value);
  }

  /** Whether it has any fact whose subject starts so. */
  has(section: string): boolean {
    return [...this.facts.keys()].some((subject) => subject.startsWith(section));
  }

  listingsOf(stream: string): Listing[] {
    return this.listings.filter((listing) => listing.stream === stream);
  }
}

export const VIDEO = 'Video Capture';
export const OUTPUT = 'Video Output';
export const METADATA = 'Metadata Capture';
/** The value of a subject that the node does not have. */
export const NONE = 'none';

export function nameOf(node: NodeFacts): string {
  return node.number === undefined ? (node.get('Entity Info: Name') ?? 'A node') : `/dev/video${node.number}`;
}

export function hex(value: number | bigint): string {
  return `0x${value.toString(16).padStart(8, '0')}`;
}

/** A version as KERNEL_VERSION makes it, with dots. */
export function versionOf(code: number): string {
  return [code >>> 16, (code >> 8) & 0xff, code & 0xff].join('.');
}

export function rateOf({ numerator, denominator }: Fraction): Rate {
  return numerator === 1 ? denominator : `${denominator}/${numerator}`;
}

/** With v4l2-ctl's three decimals, at which two rates count as the same. */
export function printRate(rate: Rate): string {
  const [frames = 0, seconds = 1] = String(rate).split('/').map(Number);
  return String(Number((frames / seconds).toFixed(3)));
}
