import type { Device } from '../core/device.js';
import { MediaDevice, type MediaDeviceOptions } from './device.js';

/** One driver's reference to a shared media device. */
export interface MediaReference {
  readonly media: MediaDevice;
  /** Gives the reference back (media_device_delete). The last one unregisters the device. It may be repeated. */
  release(): Promise<void>;
}

/** Gives the drivers of one physical device the same media device. Get it with `device.shared`. */
export class MediaDeviceAllocator {
  private readonly shared = new WeakMap<Device, { media: MediaDevice; references: Set<MediaReference> }>();

  /** media_device_usb_allocate, and the registration. Only the options of the first driver to come count. */
  acquire(device: Device, options?: MediaDeviceOptions): MediaReference {
    const entry = this.shared.get(device) ?? { media: new MediaDevice(device, options), references: new Set() };
    const { media, references } = entry;
    media.register();
    const reference: MediaReference = {
      media,
      release: async () => {
        if (!references.delete(reference) || references.size > 0) return;
        this.shared.delete(device);
        await media.unregister();
      },
    };
    references.add(reference);
    this.shared.set(device, entry);
    return reference;
  }
}
