# Version 1 of the profile format, with every key. Never change this file: every later release must read it.
$schema: ../../schema/profile.schema.json
version: 1
extends: webcam
description: A camera with every key
driver: webcam
driverName: doorcam
card: Door Camera
busInfo: platform:door.{slot}
usb: { vendorId: 1, productId: 2, manufacturer: A, product: B, serial: C, bus: 1, port: 1 }
quirks: { warmUpFrames: 9 }
locking: single
buffers: { min: 3, max: 8, allocator: scatter-gather, pool: 1Mi, orphans: true }
read: ahead
readIdleAfter: 10
metadata: true
controlLatency: 1ms
inactiveErrno: EBUSY
multiplanar: false
input: Lens
default: { fourcc: GREY, size: 100x60, fps: 15 }
colorimetry: { colorspace: rec709, transferFunction: bt709, ycbcrEncoding: bt709, quantization: full_range }
formats:
  - fourcc: MJPG
    sizes: [{ size: 320x240, fps: [30, 30000/1001, 7.5] }]
  - fourcc: GREY
    sizes: [{ size: 640x480, min: 20x20, step: 4x4, fpsRange: { min: 1, max: 60, step: 1ms } }]
  - { fourcc: Q123, description: Secret, compressed: true, emulated: true, listSizes: false, sizes: [{ size: 64x48 }] }
controls:
  - { id: hue, min: -10, max: 10, step: 2, default: 0, value: 4 }
  - { id: 0x00981901, name: Mode, type: menu, menu: { 0: Off, 2: On }, flags: [update] }
  - { id: 0x00981902, name: Table, type: u8, max: 9, dims: [2, 3], activeWhen: { id: 0x00981901, values: [2] } }
moreNodes:
  - formats: [{ fourcc: NM12, sizes: [{ size: 64x48 }] }]
    multiplanar: true
