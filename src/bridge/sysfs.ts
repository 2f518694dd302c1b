// What the kernel and udev would put in /dev, /sys and /run/udev for a rig's devices.
import { basename, dirname, relative } from 'node:path/posix';
import { NodeType, type DeviceInfo, type NodeInfo, type UsbInfo } from '../gen/v4l2d/v1/file.js';
import { Capability } from '../uapi/videodev.js';

export type Entry =
  | { kind: 'folder' }
  | { kind: 'file'; text: string }
  | { kind: 'link'; target: string }
  | { kind: 'node'; major: number; minor: number };

type Properties = Record<string, string | number>;

/**
 * The library sends everything under this name to the overlay (clients/linux/overlay.c). libcamera takes a sensor that
 * no firmware describes only if it is on the platform bus.
 */
const DEVICES = '/sys/devices/platform/v4l2d';
const ALWAYS_THERE = [
  '/dev/char',
  '/sys/class/video4linux',
  '/sys/bus/media/devices',
  '/sys/dev/char',
  '/run/udev/data',
];

/** Every entry by its path, each folder before what is in it. */
export function describeDevices(devices: readonly DeviceInfo[]): Map<string, Entry> {
  const files = new Listing();
  ALWAYS_THERE.forEach((path) => files.add(path, { kind: 'folder' }));
  for (const device of devices) {
    const parent = device.usb ? addUsbDevice(files, device, device.usb) : addPlatformDevice(files, device);
    for (const node of device.nodes) {
      if (node.type === NodeType.PCM) addSoundNode(files, parent, node);
      else addNode(files, parent, device, node);
    }
  }
  return files.entries;
}

class Listing {
  readonly entries = new Map<string, Entry>();

  add(path: string, entry: Entry): void {
    if (dirname(path) !== '/') this.add(dirname(path), { kind: 'folder' });
    if (!this.entries.has(path)) this.entries.set(path, entry);
  }

  link(path: string, target: string): void {
    this.add(path, { kind: 'link', target: relative(dirname(path), target) });
  }

  lines(path: string, lines: readonly string[]): void {
    this.add(path, { kind: 'file', text: lines.map((line) => `${line.replace(/\p{Cc}/gu, ' ')}\n`).join('') });
  }

  /** A kobject: a folder with its subsystem, its uevent and a file for each attribute. */
  device(folder: string, subsystem: string, uevent: Properties, attributes: Properties): void {
    this.add(subsystem, { kind: 'folder' });
    this.link(`${folder}/subsystem`, subsystem);
    this.lines(`${folder}/uevent`, assignments(uevent));
    for (const [name, value] of Object.entries(attributes)) this.lines(`${folder}/${name}`, [String(value)]);
  }

  driver(folder: string, bus: string, name: string): void {
    const driver = `/sys/bus/${bus}/drivers/${safe(name)}`;
    this.add(driver, { kind: 'folder' });
    this.link(`${folder}/driver`, driver);
  }
}

function addPlatformDevice(files: Listing, device: DeviceInfo): string {
  const folder = `${DEVICES}/soc/${safe(device.name)}`;
  const modalias = `platform:${device.driver}`;
  files.device(folder, '/sys/bus/platform', { DRIVER: device.driver, MODALIAS: modalias }, { modalias });
  files.driver(folder, 'platform', device.driver);
  return folder;
}

/** Returns the folder of the device's video interface. */
function addUsbDevice(files: Listing, device: DeviceInfo, usb: UsbInfo): string {
  const name = safe(`${usb.bus}-${usb.port}`);
  const folder = `${DEVICES}/usb${usb.bus}/${name}`;
  const PRODUCT = `${usb.vendorId.toString(16)}/${usb.productId.toString(16)}/100`;
  files.device(
    folder,
    '/sys/bus/usb',
    { DEVTYPE: 'usb_device', DRIVER: 'usb', PRODUCT, BUSNUM: String(usb.bus).padStart(3, '0') },
    {
      idVendor: hex(usb.vendorId),
      idProduct: hex(usb.productId),
      manufacturer: usb.manufacturer,
      product: usb.product,
      busnum: usb.bus,
      devpath: usb.port,
      removable: 'removable',
      ...(usb.serial ? { serial: usb.serial } : {}),
    },
  );
  const videoInterface = `${folder}/${name}:1.0`;
  const ids = `v${hex(usb.vendorId).toUpperCase()}p${hex(usb.productId).toUpperCase()}`;
  const modalias = `usb:${ids}d0100dcEFdsc02dp01ic0Eisc01ip00in00`;
  files.device(
    videoInterface,
    '/sys/bus/usb',
    { DEVTYPE: 'usb_interface', DRIVER: device.driver, PRODUCT, INTERFACE: '14/1/0', MODALIAS: modalias },
    { modalias, interface: device.card, bInterfaceNumber: '00', bInterfaceClass: '0e' },
  );
  files.driver(videoInterface, 'usb', device.driver);
  return videoInterface;
}

/** Only what lets a media graph's interface be named. /dev/snd stays the machine's. */
function addSoundNode(files: Listing, parent: string, { path, major, minor }: NodeInfo): void {
  const name = safe(basename(path));
  const folder = `${parent}/sound/${name}`;
  files.lines(`${folder}/uevent`, assignments({ MAJOR: major, MINOR: minor, DEVNAME: `snd/${name}` }));
  files.link(`/sys/dev/char/${major}:${minor}`, folder);
}

function addNode(files: Listing, parent: string, device: DeviceInfo, node: NodeInfo): void {
  const { major, minor } = node;
  const name = safe(basename(node.path));
  const dev = `${major}:${minor}`;
  const uevent = { MAJOR: major, MINOR: minor, DEVNAME: name };
  const isMedia = node.type === NodeType.MEDIA;
  const folder = isMedia ? `${parent}/${name}` : `${parent}/video4linux/${name}`;
  files.add(`/dev/${name}`, { kind: 'node', major, minor });
  files.link(`/dev/char/${dev}`, `/dev/${name}`);
  if (isMedia) {
    files.device(folder, '/sys/bus/media', uevent, { dev, model: device.card });
    files.link(`/sys/bus/media/devices/${name}`, folder);
  } else {
    files.device(folder, '/sys/class/video4linux', uevent, { dev, name: node.name, index: node.index });
    files.add(`${folder}/device`, { kind: 'link', target: `../../../${basename(parent)}` });
    files.link(`/sys/class/video4linux/${name}`, folder);
  }
  files.link(`/sys/dev/char/${dev}`, folder);

  const aliases = isMedia || node.type === NodeType.SUBDEV ? [] : aliasesOf(device, node);
  for (const alias of aliases) files.link(`/dev/${alias}`, `/dev/${name}`);
  files.lines(`/run/udev/data/c${dev}`, [
    ...aliases.map((alias) => `S:${alias}`),
    'I:1',
    ...assignments(isMedia ? {} : udevProperties(device, node)).map((line) => `E:${line}`),
    'V:1',
  ]);
}

/** The links that udev's rules for video devices make. */
function aliasesOf(device: DeviceInfo, node: NodeInfo): string[] {
  const suffix = `${node.type === NodeType.RADIO ? 'audio' : 'video'}-index${node.index}`;
  const byPath = `v4l/by-path/${pathId(device)}-${suffix}`;
  return device.usb ? [`v4l/by-id/usb-${serialId(device.usb)}-${suffix}`, byPath] : [byPath];
}

const ABILITIES = {
  capture: Capability.VIDEO_CAPTURE | Capability.VIDEO_CAPTURE_MPLANE,
  video_output: Capability.VIDEO_OUTPUT | Capability.VIDEO_OUTPUT_MPLANE,
  audio: Capability.AUDIO,
  tuner: Capability.TUNER,
  radio: Capability.RADIO,
};

function udevProperties(device: DeviceInfo, node: NodeInfo): Properties {
  const abilities = Object.entries(ABILITIES).filter(([, mask]) => node.capabilities & mask);
  const { usb } = device;
  return {
    ID_V4L_VERSION: 2,
    ID_V4L_PRODUCT: device.card,
    ID_V4L_CAPABILITIES: `:${abilities.map(([name]) => `${name}:`).join('')}`,
    ID_PATH: pathId(device),
    ...(usb && {
      ID_BUS: 'usb',
      ID_TYPE: 'video',
      ID_VENDOR: safe(usb.manufacturer),
      ID_VENDOR_ID: hex(usb.vendorId),
      ID_MODEL: safe(usb.product),
      ID_MODEL_ID: hex(usb.productId),
      ID_SERIAL: serialId(usb),
      ID_USB_DRIVER: device.driver,
      ID_USB_INTERFACE_NUM: '00',
    }),
    ...(usb?.serial ? { ID_SERIAL_SHORT: safe(usb.serial) } : {}),
  };
}

function pathId(device: DeviceInfo): string {
  const { usb } = device;
  return usb ? safe(`platform-v4l2d.${usb.bus}-usb-0:${usb.port}:1.0`) : `platform-${safe(device.name)}`;
}

function serialId({ manufacturer, product, serial, vendorId, productId }: UsbInfo): string {
  return safe([manufacturer || hex(vendorId), product || hex(productId), serial].filter(Boolean).join('_'));
}

/** Makes a file name of any text, as udev does. */
function safe(text: string): string {
  return text
    .trim()
    .replace(/[^\w#+.:=@-]|^\.|^$/g, '_')
    .slice(0, 200);
}

function hex(id: number): string {
  return id.toString(16).padStart(4, '0');
}

function assignments(properties: Properties): string[] {
  return Object.entries(properties).map(([name, value]) => `${name}=${value}`);
}
