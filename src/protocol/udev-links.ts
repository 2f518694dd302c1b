// The names that udev gives a node beside its own, which the bridge lists and the server opens.
import { NodeType, type DeviceInfo, type NodeInfo, type UsbInfo } from '../gen/v4l2d/v1/file.js';

/** The links that udev's rules for video devices make, by their paths from /dev. */
export function linksOf(device: DeviceInfo, node: NodeInfo): string[] {
  if (node.module || (node.type !== NodeType.VIDEO && node.type !== NodeType.VBI)) return [];
  const suffix = `video-index${node.index}`;
  const byPath = `v4l/by-path/${pathId(device)}-${suffix}`;
  if (!device.usb || node.type === NodeType.VBI) return [byPath];
  return [`v4l/by-id/usb-${serialId(device.usb)}-${suffix}`, byPath];
}

/** The path of the node that a link in /dev/v4l leads to. Where two devices claim one link, the first has it. */
export function followLink(devices: readonly DeviceInfo[], path: string): string | undefined {
  const claims = (device: DeviceInfo, node: NodeInfo) => linksOf(device, node).some((link) => `/dev/${link}` === path);
  return devices.flatMap((device) => device.nodes.filter((node) => claims(device, node)))[0]?.path;
}

/** ID_PATH. */
export function pathId(device: DeviceInfo): string {
  const { usb } = device;
  return usb ? safeName(`platform-v4l2d.${usb.bus}-usb-0:${usb.port}:1.0`) : `platform-${safeName(device.name)}`;
}

/** ID_SERIAL. */
export function serialId({ manufacturer, product, serial, vendorId, productId }: UsbInfo): string {
  return safeName([manufacturer || hexId(vendorId), product || hexId(productId), serial].filter(Boolean).join('_'));
}

/** Makes a file name of any text, as udev does. */
export function safeName(text: string): string {
  return text
    .trim()
    .replace(/[^\w#+.:=@-]|^\.|^$/g, '_')
    .slice(0, 200);
}

export function hexId(id: number): string {
  return id.toString(16).padStart(4, '0');
}
