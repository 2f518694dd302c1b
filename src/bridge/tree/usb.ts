// What the USB core shows of a camera: the device, its two video interfaces and its bus's root hub.
import type { UsbInfo } from '../../gen/v4l2d/v1/file.js';
import { hexId, safeName } from '../../protocol/udev-links.js';
import { DEVICES, type Hardware, type Kobject } from './kobject.js';
import { usbProperties } from './udev.js';

const USB_MAJOR = 189;
/** Addresses on one bus. 0 is nobody's, and 1 is the root hub's. */
const ADDRESSES = 128;
const BUS = '/sys/bus/usb';

/** Class, subclass and protocol. */
type Kind = readonly [number, number, number];

const HUB: Kind = [0x09, 0, 1];
const HUB_INTERFACE: Kind = [0x09, 0, 0];
const ASSOCIATED_INTERFACES: Kind = [0xef, 2, 1];
const VIDEO_CONTROL: Kind = [0x0e, 1, 0];
const VIDEO_STREAMING: Kind = [0x0e, 2, 0];
/** The interface association descriptor that makes one video function of interfaces 0 and 1. */
const VIDEO_FUNCTION = [8, 0x0b, 0, 2, 0x0e, 3, 0, 0];

interface UsbDevice {
  readonly usb: UsbInfo;
  readonly folder: string;
  readonly address: number;
  readonly kind: Kind;
  readonly interfaces: readonly Kind[];
}

/** `nodesIn` makes the children of the control interface, given its folder. */
export function usbCamera(device: Hardware, usb: UsbInfo, nodesIn: (folder: string) => Kobject[]): Kobject {
  const camera: UsbDevice = {
    usb,
    folder: `${DEVICES}/usb${usb.bus}/${nameOf(usb)}`,
    // Each plug takes the next address, from 2 round to 2 again.
    address: 2 + ((device.plugNumber + ADDRESSES - 3) % (ADDRESSES - 2)),
    kind: ASSOCIATED_INTERFACES,
    interfaces: [VIDEO_CONTROL, VIDEO_STREAMING],
  };
  const driver = { name: device.driver, isBound: !device.unbound };
  const control = usbInterface(camera, VIDEO_CONTROL);
  const interfaces = [
    {
      ...control,
      attributes: { ...control.attributes, interface: device.card },
      driver,
      children: nodesIn(control.folder),
    },
    { ...usbInterface(camera, VIDEO_STREAMING), driver },
  ];
  const isBound = device.unbound !== 'usb';
  return { ...usbDevice(camera), driver: { name: 'usb', isBound }, children: isBound ? interfaces : [] };
}

export function rootHub(bus: number): Kobject {
  const names = { manufacturer: 'Linux', product: 'xHCI Host Controller', serial: `v4l2d.${bus}` };
  const hub: UsbDevice = {
    usb: { vendorId: 0x1d6b, productId: 2, ...names, bus, port: '0' },
    folder: `${DEVICES}/usb${bus}`,
    address: 1,
    kind: HUB,
    interfaces: [HUB_INTERFACE],
  };
  const object = usbDevice(hub);
  // libcamera names a camera after the nearest device above it that ACPI describes, and refuses one that has none.
  const firmware = { 'firmware_node/path': `\\_SB_.PCI0.XH${hexByte(bus).toUpperCase()}.RHUB` };
  return { ...object, attributes: { ...object.attributes, ...firmware }, children: [usbInterface(hub, HUB_INTERFACE)] };
}

function usbDevice(device: UsbDevice): Kobject {
  const { usb, folder, address, kind, interfaces } = device;
  const [BUSNUM, DEVNUM] = [String(usb.bus).padStart(3, '0'), String(address).padStart(3, '0')];
  const node = { MAJOR: USB_MAJOR, MINOR: (usb.bus - 1) * ADDRESSES + address - 1 };
  return {
    folder,
    subsystem: BUS,
    uevent: {
      ...node,
      DEVNAME: `bus/usb/${BUSNUM}/${DEVNUM}`,
      DEVTYPE: 'usb_device',
      ...identity(device),
      BUSNUM,
      DEVNUM,
    },
    udev: usbProperties(usb),
    attributes: {
      idVendor: hexId(usb.vendorId),
      idProduct: hexId(usb.productId),
      bcdDevice: '0100',
      manufacturer: usb.manufacturer,
      product: usb.product,
      ...(usb.serial ? { serial: usb.serial } : {}),
      busnum: usb.bus,
      devnum: address,
      devpath: usb.port,
      bDeviceClass: hexByte(kind[0]),
      bDeviceSubClass: hexByte(kind[1]),
      bDeviceProtocol: hexByte(kind[2]),
      bMaxPacketSize0: 64,
      bNumConfigurations: 1,
      bConfigurationValue: 1,
      bNumInterfaces: ` ${interfaces.length}`,
      bmAttributes: '80',
      bMaxPower: '500mA',
      configuration: '',
      version: ' 2.00',
      speed: 480,
      rx_lanes: 1,
      tx_lanes: 1,
      maxchild: kind === HUB ? 15 : 0,
      authorized: 1,
      quirks: '0x0',
      removable: kind === HUB ? 'unknown' : 'removable',
      descriptors: descriptors(device),
    },
  };
}

function usbInterface(device: UsbDevice, kind: Kind): Kobject {
  const { usb } = device;
  const number = device.interfaces.indexOf(kind);
  const fields = (names: string[], values: readonly number[]) =>
    values.map((value, i) => `${names[i]}${hexByte(value).toUpperCase()}`).join('');
  const ids = `v${hexId(usb.vendorId).toUpperCase()}p${hexId(usb.productId).toUpperCase()}`;
  const kinds = fields(['dc', 'dsc', 'dp', 'ic', 'isc', 'ip', 'in'], [...device.kind, ...kind, number]);
  const modalias = `usb:${ids}d0100${kinds}`;
  return {
    folder: `${device.folder}/${nameOf(usb)}:1.${number}`,
    subsystem: BUS,
    uevent: { DEVTYPE: 'usb_interface', ...identity(device), INTERFACE: kind.join('/'), MODALIAS: modalias },
    attributes: {
      modalias,
      bInterfaceNumber: hexByte(number),
      bAlternateSetting: ' 0',
      bNumEndpoints: '00',
      bInterfaceClass: hexByte(kind[0]),
      bInterfaceSubClass: hexByte(kind[1]),
      bInterfaceProtocol: hexByte(kind[2]),
      authorized: 1,
      supports_autosuspend: 1,
    },
  };
}

/** The standard descriptors, as libusb reads them: the device's, and then its one configuration. */
function descriptors({ usb, kind, interfaces }: UsbDevice): Buffer {
  const word = (value: number) => [value & 0xff, value >> 8];
  const ids = [usb.vendorId, usb.productId, 0x0100].flatMap(word);
  const contents = [
    ...(kind === ASSOCIATED_INTERFACES ? VIDEO_FUNCTION : []),
    ...interfaces.flatMap((each, number) => [9, 4, number, 0, 0, ...each, 0]),
  ];
  const device = [18, 1, ...word(0x0200), ...kind, 64, ...ids, 1, 2, usb.serial ? 3 : 0, 1];
  const configuration = [9, 2, ...word(9 + contents.length), interfaces.length, 1, 0, 0x80, 250];
  return Buffer.from([...device, ...configuration, ...contents]);
}

function identity({ usb, kind }: UsbDevice) {
  return { PRODUCT: `${usb.vendorId.toString(16)}/${usb.productId.toString(16)}/100`, TYPE: kind.join('/') };
}

function nameOf({ bus, port }: UsbInfo): string {
  return safeName(`${bus}-${port}`);
}

function hexByte(value: number): string {
  return value.toString(16).padStart(2, '0');
}
