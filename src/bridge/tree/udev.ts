// The properties that udev's rules give a device.
import type { DeviceInfo, NodeInfo, UsbInfo } from '../../gen/v4l2d/v1/file.js';
import { hexId, pathId, safeName, serialId } from '../../protocol/udev-links.js';
import { Capability } from '../../uapi/videodev.js';
import type { Properties } from './kobject.js';

const ABILITIES = {
  capture: Capability.VIDEO_CAPTURE | Capability.VIDEO_CAPTURE_MPLANE,
  video_output: Capability.VIDEO_OUTPUT | Capability.VIDEO_OUTPUT_MPLANE,
  audio: Capability.AUDIO,
  tuner: Capability.TUNER,
  radio: Capability.RADIO,
};

export function videoProperties(device: DeviceInfo, node: NodeInfo): Properties {
  const abilities = Object.entries(ABILITIES).filter(([, mask]) => node.capabilities & mask);
  const { usb } = device;
  return {
    ID_V4L_VERSION: 2,
    ID_V4L_PRODUCT: device.card,
    ID_V4L_CAPABILITIES: `:${abilities.map(([name]) => `${name}:`).join('')}`,
    ...(!node.module && { ID_PATH: pathId(device) }),
    ...(usb && { ...usbProperties(usb), ID_TYPE: 'video', ID_USB_DRIVER: device.driver, ID_USB_INTERFACE_NUM: '00' }),
  };
}

export function usbProperties(usb: UsbInfo): Properties {
  return {
    ID_BUS: 'usb',
    ID_VENDOR: safeName(usb.manufacturer),
    ID_VENDOR_ENC: encodedName(usb.manufacturer),
    ID_VENDOR_ID: hexId(usb.vendorId),
    ID_MODEL: safeName(usb.product),
    ID_MODEL_ID: hexId(usb.productId),
    ID_REVISION: '0100',
    ID_SERIAL: serialId(usb),
    ...(usb.serial ? { ID_SERIAL_SHORT: safeName(usb.serial) } : {}),
  };
}

/** As udev escapes it, so that the name can be had back. */
function encodedName(text: string): string {
  return text.replace(
    /[^\w#+.:=@\u0080-\uffff-]/g,
    (letter) => `\\x${letter.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}
