/** `v4l2d clone`: texts become facts (readers/), facts become profiles (profiles/), and check/ compares the two. */
import { ErrnoError } from '../../base/errors.js';
import { distinctGraphs } from './board/distinct.js';
import { cloneBoard } from './board/index.js';
import type { PrintedGraph } from './board/printed.js';
import { readGraphs } from './board/read.js';
import type { NodeFacts, Tool } from './facts.js';
import { mergeNodes } from './merge.js';
import { Notes } from './notes.js';
import { toYaml } from './output.js';
import { cloneDevice, type Draft } from './profiles/device.js';
import { isOfBoard, withNodes } from './profiles/board-nodes.js';
import { plain, repaired } from './profiles/repair.js';
import { readFfmpeg } from './readers/ffmpeg.js';
import { readGstreamer } from './readers/gstreamer.js';
import { readLsusb, readUsbList, type UsbListEntry } from './readers/lsusb.js';
import { nodesOfGraph } from './readers/media-ctl.js';
import { readV4l2Ctl } from './readers/v4l2-ctl.js';
import { cleanLines } from './text.js';

/** The most outputs of commands that the texts may hold, since each is compared with all before it. */
const MAX_PARTS = 1024;
const READERS = [readV4l2Ctl, readGstreamer, readFfmpeg, readLsusb];
const ROOT_HUB_VENDOR = '1d6b';

export interface ClonedDevice extends Draft {
  readonly notes: Notes;
  readonly isBoard: boolean;
  /** N of the original's first /dev/videoN. */
  readonly firstNumber: number | undefined;
}

export interface Clone {
  readonly devices: readonly ClonedDevice[];
  readonly tools: readonly Tool[];
  /** Those that are not about one device. */
  readonly notes: Notes;
  /** The places of the texts in which nothing was found. */
  readonly unused: readonly number[];
  /** YAML, with all notes so far as comments on top. */
  readonly profile: string;
}

/** Turns pasted descriptions into a profile, or into a rig if they are of several devices. */
export function cloneCamera(...texts: (Uint8Array | string)[]): Clone {
  const notes = new Notes();
  const pages = texts.map(cleanLines);
  const readings = pages.map((lines) => ({
    graphs: readGraphs(lines.join('\n')),
    usbList: readUsbList(lines),
    parts: READERS.map((read) => read(lines, notes)),
  }));
  const unused = readings.flatMap(({ graphs, usbList, parts }, index) =>
    [...graphs, ...usbList, ...parts.flat()].length > 0 ? [] : [index],
  );
  const graphs = distinctGraphs(
    readings.flatMap((reading) => reading.graphs),
    notes,
  );
  // By tool and then by text, so that those which name nodes come first.
  const parts = [
    ...READERS.flatMap((_, tool) => readings.flatMap((reading) => reading.parts[tool] ?? [])),
    ...graphs.filter(isUvc).flatMap(nodesOfGraph),
  ];
  if (parts.length > MAX_PARTS)
    throw new ErrnoError('EFBIG', `it has ${parts.length} parts, and may have ${MAX_PARTS}`);
  const tools = [...new Set([...parts.flatMap((part) => [...part.tools]), ...graphs.map((): Tool => 'media-ctl')])];
  let found = mergeNodes(parts, notes);
  const devices: ClonedDevice[] = [];
  for (const graph of graphs.filter((each) => !isUvc(each))) {
    const own = found.filter((nodes) => nodes.some((node) => isOfBoard(node, graph)));
    found = found.filter((nodes) => !own.includes(nodes));
    const nodes = own.flat().filter((node) => node.isDescribed);
    const boardNotes = new Notes();
    const profile = withNodes(plain(cloneBoard(graph, boardNotes)), graph, nodes);
    devices.push({ profile, nodes, notes: boardNotes, isBoard: true, firstNumber: undefined });
  }
  const isDescribed = (nodes: NodeFacts[]): boolean => nodes.some((node) => node.isDescribed);
  if (devices.length > 0 || found.some(isDescribed)) {
    for (const [node] of found.filter((nodes) => !isDescribed(nodes)))
      notes.differ(`${node?.get('Card type')} is left out: the text only names it.`);
    found = found.filter(isDescribed);
  }
  addUsbIds(
    found,
    readings.flatMap(({ usbList }) => usbList),
    notes,
  );
  for (const nodes of found) {
    const device = cloneNodes(nodes, found.length + devices.length > 1);
    if (device) devices.push(device);
    else notes.differ(`${nodes[0]?.get('Card type') ?? 'A device'} is left out: it captures no pictures.`);
  }
  if (devices.length === 0) {
    throw new ErrnoError(
      'EINVAL',
      'it has no camera in it: expected the output of v4l2-ctl --all, --list-formats-ext or -L, ffmpeg -list_formats all, gst-device-monitor-1.0, lsusb -v or media-ctl -p',
    );
  }
  if (devices.length > 1) notes.assume(`The text describes ${devices.length} devices, so this is a rig file.`);
  return {
    devices,
    tools,
    notes,
    unused,
    get profile() {
      return toYaml({ devices, tools, notes });
    },
  };
}

function isUvc({ driver }: PrintedGraph): boolean {
  return driver === 'uvcvideo';
}

function cloneNodes(nodes: readonly NodeFacts[], isInRig: boolean): ClonedDevice | undefined {
  const notes = new Notes();
  const draft = cloneDevice(nodes, notes);
  if (!draft) return undefined;
  const firstNumber = draft.nodes[0]?.number;
  if (firstNumber && !isInRig)
    notes.assume(
      `It was /dev/video${firstNumber}. The clone takes the first free number, unless a rig gives it node: ${firstNumber}.`,
    );
  return { nodes: draft.nodes, profile: repaired(draft.profile, notes), notes, isBoard: false, firstNumber };
}

/** Plain lsusb does not say which of its devices is the camera. Its ids count where only one can be. */
function addUsbIds(devices: readonly NodeFacts[][], entries: readonly UsbListEntry[], notes: Notes): void {
  const [nodes = [], ...others] = devices;
  const [first] = nodes;
  const isElsewhere = first?.get('Bus info')?.startsWith('usb-') === false;
  if (!first || isElsewhere || others.length > 0 || nodes.some((node) => node.has('USB: idVendor'))) return;
  const card = first.get('Card type')?.split(':')[0] ?? '\n';
  const [entry, ...more] =
    entries.length === 1 ? entries : entries.filter(({ name }) => /cam|video/i.test(name) || name.includes(card));
  if (!entry || more.length > 0 || entry.vendorId === ROOT_HUB_VENDOR) return;
  first.setAll('USB', { idVendor: entry.vendorId.toLowerCase(), idProduct: entry.productId.toLowerCase() });
  notes.assume(`It is the USB device ${entry.vendorId}:${entry.productId} that lsusb lists.`);
}
