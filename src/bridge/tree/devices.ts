// A rig's device as the kobjects that Linux would make for it.
import { basename } from 'node:path/posix';
import { NodeType, type NodeInfo } from '../../gen/v4l2d/v1/file.js';
import { linksOf, safeName } from '../../protocol/udev-links.js';
import { DEVICES, VIRTUAL, type Hardware, type Kobject } from './kobject.js';
import { videoProperties } from './udev.js';
import { usbCamera } from './usb.js';

export const VIDEO_CLASS = '/sys/class/video4linux';
export const MEDIA_BUS = '/sys/bus/media';
export const PLATFORM_BUS = '/sys/bus/platform';
export const SOUND_CLASS = '/sys/class/sound';

export function kobjectOf(device: Hardware): Kobject {
  // Drivers register their media device last.
  const isMedia = (node: NodeInfo) => Number(node.type === NodeType.MEDIA);
  const nodes = device.nodes.toSorted((a, b) => isMedia(a) - isMedia(b));
  const nodesIn = (parent: string) => nodes.map((node) => nodeIn(parent, device, node));
  if (nodes[0]?.module && !device.usb) return nodeIn(VIRTUAL, device, nodes[0]);
  if (device.usb) return usbCamera(device, device.usb, nodesIn);
  const folder = `${DEVICES}/soc/${safeName(device.name)}`;
  const modalias = `platform:${device.driver}`;
  return {
    folder,
    subsystem: PLATFORM_BUS,
    uevent: { MODALIAS: modalias },
    attributes: { modalias },
    driver: { name: device.driver, isBound: !device.unbound },
    children: nodesIn(folder),
  };
}

function nodeIn(parent: string, device: Hardware, node: NodeInfo): Kobject {
  const name = safeName(basename(node.path));
  const uevent = { MAJOR: node.major, MINOR: node.minor, DEVNAME: node.type === NodeType.PCM ? `snd/${name}` : name };
  switch (node.type) {
    case NodeType.PCM:
      return { folder: `${parent}/sound/${name}`, subsystem: SOUND_CLASS, uevent, attributes: {} };
    case NodeType.MEDIA:
      return { folder: `${parent}/${name}`, subsystem: MEDIA_BUS, uevent, attributes: { model: device.card } };
    default:
      return {
        folder: `${parent}/video4linux/${name}`,
        subsystem: VIDEO_CLASS,
        uevent,
        attributes: { name: node.name, index: node.index, dev_debug: node.debug },
        driverAttributes: node.attributes,
        udev: videoProperties(device, node),
        links: linksOf(device, node),
      };
  }
}
