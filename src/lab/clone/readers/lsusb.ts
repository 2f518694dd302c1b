/** Reads `lsusb -v`, and works out what uvcvideo makes of a camera's descriptors. */
import { NodeFacts, VIDEO } from '../facts.js';
import type { Notes } from '../notes.js';
import { unwrap } from '../text.js';
import { controlsOf, streamsOf, type Descriptor } from './uvc-descriptors.js';

const DEVICE = /^Bus \d+ Device \d+: ID ([0-9a-f]{4}):([0-9a-f]{4})\b ?(.*)/i;
const KEY = String.raw`(?:b|w|dw|bm|bma|ba|bcd|i|id|guid)[A-Z]\w*(?:\( ?\d+\))?`;
const FIELD = new RegExp(String.raw`^(${KEY}) (\{[0-9a-fA-F-]{36}\}|0x[0-9a-fA-F]+|[\d.]+)(?: (.*)|MHz)?$`);
/** A line without free text, so that its end shows. */
const PLAIN_FIELD = new RegExp(
  String.raw`^${KEY} (?:\{[0-9a-fA-F-]{36}\}|0x[0-9a-fA-F]+|[\d.]+)(?: \([^()]*(?:\([^()]*\))?\))?$`,
);
const STRINGS = ['iManufacturer', 'iProduct', 'iSerial'];

/** The ids in a line of plain `lsusb`. */
export interface UsbListEntry {
  readonly vendorId: string;
  readonly productId: string;
  readonly name: string;
}

export function readUsbList(lines: readonly string[]): UsbListEntry[] {
  return lines.flatMap((text) => {
    const [, vendorId, productId = '', name = ''] = DEVICE.exec(text) ?? [];
    return vendorId ? [{ vendorId, productId, name }] : [];
  });
}

/** A node for each streaming interface of each camera. */
export function readLsusb(lines: readonly string[], notes: Notes): NodeFacts[] {
  if (!lines.some((text) => /^(?:bDescriptorSubtype|bInterfaceClass) /.test(text))) return [];
  const devices: string[][] = [[]];
  for (const text of wholeLines(lines)) {
    const isNext = DEVICE.test(text) || (/^Device Descriptor:$/.test(text) && devices.at(-1)?.includes(text));
    if (isNext) devices.push([]);
    devices.at(-1)?.push(text);
  }
  return devices.flatMap((device) => readDevice(device, notes));
}

function wholeLines(lines: readonly string[]): string[] {
  const joined = unwrap(lines, (text) => PLAIN_FIELD.test(text));
  const result: string[] = [];
  for (const [index, text] of joined.entries()) {
    const last = result.at(-1) ?? '';
    const isInString =
      /^i(?:Manufacturer|Product|Serial|Function) \d/.test(last) && !FIELD.test(text) && !text.endsWith(':');
    if (isInString && /^(?:i[A-Z]|bNumConf|Interface Desc)/.test(joined[index + 1] ?? ''))
      result[result.length - 1] = `${last} ${text}`;
    else result.push(text);
  }
  return result;
}

function readDevice(lines: string[], notes: Notes): NodeFacts[] {
  const descriptors: Descriptor[] = [];
  const strings = new Map<string, string>();
  let isAudio = false;
  for (const text of lines) {
    const [, key = '', value = '', rest = ''] = FIELD.exec(text) ?? [];
    // A microphone has terminals, units and formats too.
    if (/^(?:Audio|Video)(?:Control|Streaming)\b/.test(text)) isAudio = text.startsWith('Audio');
    if (key === 'bLength' || descriptors.length === 0) descriptors.push({ kind: '', fields: new Map() });
    const descriptor = descriptors.at(-1);
    if (!key || !descriptor) continue;
    if (key === 'bDescriptorSubtype' && !isAudio) descriptor.kind = /\((\w+)\)/.exec(rest)?.[1] ?? '';
    descriptor.fields.set(key.replace(/\( ?/, '('), value);
    // Without permission to open the device, lsusb prints a string's index and no text, or a mark in its place.
    const isRead = rest ? !/^(?:\?$|\(error\))/.test(rest) : value === '0';
    if (key.startsWith('i') && !strings.has(key) && isRead) strings.set(key, rest);
  }
  const streams = streamsOf(descriptors, notes);
  const isCamera = descriptors.some(({ fields }) => fields.get('bInterfaceClass') === '14');
  if (streams.length === 0 && !isCamera) return [];
  const field = (key: string): string | undefined => descriptors.find(({ fields }) => fields.has(key))?.fields.get(key);
  const [, vendorId = field('idVendor')?.slice(2), productId = field('idProduct')?.slice(2)] =
    DEVICE.exec(lines[0] ?? '') ?? [];
  notes.differ(
    "lsusb shows the clone's ids and strings, but bcdDevice and its other descriptors are the emulator's own.",
  );
  const family = {};
  return (streams.length > 0 ? streams : [undefined]).map((stream, index) => {
    const node = new NodeFacts('lsusb');
    node.families.set('lsusb', family);
    node.set('Driver name', 'uvcvideo');
    node.set('USB: idVendor', vendorId?.toLowerCase());
    node.set('USB: idProduct', productId?.toLowerCase());
    for (const key of STRINGS) node.set(`USB: ${key}`, strings.get(key));
    if (stream) node.listings.push({ tool: 'lsusb', stream: VIDEO, formats: stream.formats });
    node.initial = stream?.initial;
    node.function = strings.get('iFunction');
    if (index > 0) return node;
    node.usbLines.lsusb = lines;
    for (const control of controlsOf(descriptors)) node.controls.set(`${control.key} ${control.id}`, control);
    return node;
  });
}
