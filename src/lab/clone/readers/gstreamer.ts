/** Reads gst-device-monitor-1.0. It goes by words and not by lines, so wrapping does no harm. */
import { hex, NodeFacts, versionOf, VIDEO, type FormatFacts } from '../facts.js';
import type { Notes } from '../notes.js';
import { addCaps, STRUCTURE } from './gstreamer-caps.js';

const PROPERTY =
  /(?:^| )([a-z]\w{0,20}[.-][\w.-]{1,60}) = ?("(?:[^"\\]|\\.){0,400}"|.{0,200}?(?= [a-z]\w{0,20}[.-][\w.-]{1,60} =| gst-launch|$)|\S*)/g;

export function readGstreamer(lines: readonly string[], notes: Notes): NodeFacts[] {
  // A pipeline's caps are what somebody asked for, and not what the camera has.
  const text = lines.map((line) => (/ ! |^! | !$/.test(line) ? 'gst-launch' : line)).join(' ');
  const [above = '', ...found] = text.split(/Device found ?:/i);
  // Caps without a heading may stand among other tools' output, and be about several nodes.
  const loose = above.split(/(?=\bv4l2-ctl |\bgst-device-monitor|\bDriver Info:)/);
  return [...loose, ...found].flatMap((block, index) => {
    if (/\bclass ?: (?![\w/]*Video)/.test(block) || /\bclass ?: [\w/]*Sink/.test(block)) return [];
    if (index < loose.length && !/\bcaps ?: |, framerate=/.test(block)) return [];
    const formats: FormatFacts[] = [];
    for (const [structure] of block.matchAll(STRUCTURE)) addCaps(formats, structure, notes);
    if (formats.length === 0) return [];
    const node = new NodeFacts('GStreamer');
    node.listings.push({ tool: 'GStreamer', stream: VIDEO, formats });
    readProperties(block, node, notes);
    return [node];
  });
}

function readProperties(block: string, node: NodeFacts, notes: Notes): void {
  const properties = new Map([...block.matchAll(PROPERTY)].map(([, key = '', value = '']) => [key, unquoted(value)]));
  /** GStreamer's own provider has the first name, and PipeWire's the second. */
  const either = (own: string, other: string): string | undefined =>
    properties.get(`v4l2.device.${own}`) ?? properties.get(`api.v4l2.cap.${other}`);
  const bits = (value = ''): string | undefined => {
    const digits = /\(0x([0-9a-f]{1,8})\)|^([0-9a-f]{8})$/.exec(value)?.slice(1).find(Boolean);
    return digits && hex(parseInt(digits, 16));
  };
  const path = /^\/dev\/video(\d{1,3})\b/.exec(properties.get('device.path') ?? properties.get('api.v4l2.path') ?? '');
  const card = either('card', 'card') ?? /\bname ?: (.{1,80}?)(?: \(V4L2\))? class ?:/.exec(block)?.[1];
  const version = either('version', 'version') ?? '';
  node.number = path ? Number(path[1]) : undefined;
  node.set('Card type', card);
  node.set('Driver name', either('driver', 'driver'));
  node.set('Bus info', either('bus_info', 'bus_info'));
  node.set(
    'Driver version',
    /^\d+\.\d+\.\d+/.exec(version)?.[0] ?? (version ? versionOf(parseInt(version, 10)) : undefined),
  );
  node.set('Capabilities', bits(either('capabilities', 'capabilities')));
  node.set('Device Caps', bits(either('device_caps', 'device-caps')));
  if (properties.has('sysfs.path') || properties.has('device.bus_path'))
    notes.differ("sysfs.path and device.bus_path are the emulator's own.");
  if ((properties.get('device.bus') ?? 'usb') !== 'usb') return;
  const id = (key: string): string | undefined => /^(?:0x)?([0-9a-f]{4})$/i.exec(properties.get(key) ?? '')?.[1];
  node.set('USB: idVendor', id('device.vendor.id'));
  node.set('USB: idProduct', id('device.product.id'));
  readUsbStrings(node, properties.get('device.vendor.name'), properties.get('device.serial'));
}

/** udev's serial is the manufacturer, the product and any serial number, with underscores for all between words. */
function readUsbStrings(node: NodeFacts, vendor: string | undefined, serial = ''): void {
  const joined = (text: string): string => text.trim().replace(/[^\w#+.:=@-]+/g, '_');
  if (vendor === undefined) return;
  // Where the device has no such string, udev takes the id.
  const orNone = (text: string, id: string): string => (text === node.get(`USB: ${id}`) ? '' : text);
  node.set('USB: iManufacturer', orNone(vendor, 'idVendor'));
  if (!serial.startsWith(`${joined(vendor)}_`)) return;
  const rest = serial.slice(joined(vendor).length + 1);
  const card = node.get('Card type') ?? '';
  const candidates = [card, card.split(': ')[0] ?? '', node.get('USB: idProduct') ?? ''];
  const product =
    candidates.find((name) => name && `${rest}_`.startsWith(`${joined(name)}_`)) ?? rest.replaceAll('_', ' ');
  node.set('USB: iProduct', orNone(product, 'idProduct'));
  node.set('USB: iSerial', rest.slice(joined(product).length + 1));
}

/** GStreamer escapes with backslashes, and udev before it with `\x20`. */
function unquoted(value: string): string {
  return (value.startsWith('"') ? value.slice(1, -1).replace(/\\(.)/g, '$1') : value).replace(
    /\\x([0-9a-f]{2})/gi,
    (_, digits: string) => String.fromCharCode(parseInt(digits, 16)),
  );
}
