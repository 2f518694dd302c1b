# The unit with which Logitech's cameras drive their light.
extends: uvc
usb: { vendorId: 0x046d, productId: 0x0825 }
uvc:
  units:
    - { id: 1, type: camera }
    - { id: 2, type: processing, source: 1 }
    - id: 13
      type: extension
      source: 2
      guid: 63610682-5070-49ab-b8cc-b3855e8d221f
      controls: [{ selector: 1, size: 3, max: [3, 0, 255], step: [1, 0, 1], default: [3] }]
    - { id: 5, type: output, source: 2 }
