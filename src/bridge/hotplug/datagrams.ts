// A uevent in the two forms that the netlink socket carries: the kernel's, and udevd's for libudev.
import { basename } from 'node:path/posix';
import { assignments, ueventOf, type Properties } from '../tree/kobject.js';
import type { Uevent } from '../tree/uevents.js';

const UDEV_MAGIC = 0xfeedcafe;
const UDEV_HEADER_SIZE = 40;

export function kernelDatagram(event: Uevent, sequence: number): Buffer {
  const properties = kernelProperties(event, sequence);
  return strings([`${event.action}@${properties.DEVPATH}`, ...assignments(properties)]);
}

export function udevDatagram(event: Uevent, sequence: number): Buffer {
  const { udev, links = [] } = event.object;
  const kernel = kernelProperties(event, sequence);
  const body = strings(
    assignments({
      ...kernel,
      ...(kernel.DEVNAME !== undefined && { DEVNAME: `/dev/${kernel.DEVNAME}` }),
      USEC_INITIALIZED: 1,
      ...udev,
      ...(links.length > 0 && { DEVLINKS: links.map((link) => `/dev/${link}`).join(' ') }),
    }),
  );
  return Buffer.concat([udevHeader(kernel, body.length), body]);
}

/** libudev's socket filter reads the big-endian fields. The last two stay zero: they sum up tags, and ours have none. */
export function udevHeader({ SUBSYSTEM, DEVTYPE }: Properties, bodyLength: number): Buffer {
  const header = Buffer.alloc(UDEV_HEADER_SIZE);
  header.write('libudev');
  header.writeUInt32BE(UDEV_MAGIC, 8);
  header.writeUInt32LE(header.length, 12);
  header.writeUInt32LE(header.length, 16);
  header.writeUInt32LE(bodyLength, 20);
  header.writeUInt32BE(murmurHash2(String(SUBSYSTEM)), 24);
  header.writeUInt32BE(DEVTYPE === undefined ? 0 : murmurHash2(String(DEVTYPE)), 28);
  return header;
}

function kernelProperties({ action, object }: Uevent, sequence: number): Properties {
  const properties: Properties = {
    ACTION: action,
    DEVPATH: object.folder.slice('/sys'.length),
    SUBSYSTEM: basename(object.subsystem),
    ...(action === 'bind' ? ueventOf(object) : object.uevent),
    SEQNUM: sequence,
  };
  // Or udev would load the module that is being taken away.
  if (action === 'unbind') delete properties.MODALIAS;
  return properties;
}

function strings(texts: string[]): Buffer {
  return Buffer.from(texts.map((text) => `${text}\0`).join(''));
}

/** With a seed of 0. */
function murmurHash2(text: string): number {
  const mix = (value: number) => Math.imul(value, 0x5bd1e995);
  const bytes = Buffer.from(text);
  const rest = bytes.length % 4;
  let hash = bytes.length;
  for (let at = 0; at < bytes.length - rest; at += 4) {
    const word = mix(bytes.readInt32LE(at));
    hash = mix(hash) ^ mix(word ^ (word >>> 24));
  }
  if (rest > 0) hash = mix(hash ^ bytes.readUIntLE(bytes.length - rest, rest));
  hash = mix(hash ^ (hash >>> 13));
  return (hash ^ (hash >>> 15)) >>> 0;
}
