description: A USB camera, with YUYV, NV12 and MJPG up to 4K, slow controls and a metadata node
driver: webcam
driverName: uvcvideo
card: v4l2d Webcam
usb: { vendorId: 0x1209, productId: 0x0001, manufacturer: v4l2d, product: v4l2d Webcam }
metadata: true
controlLatency: 5ms
inactiveErrno: EACCES
formats:
  - fourcc: YUYV
    sizes: &sizes
      - { size: 640x480, fps: &rates [30, 60, 30000/1001, 25, 24, 15, 10, 5] }
      - { size: 160x120, fps: *rates }
      - { size: 320x240, fps: *rates }
      - { size: 640x360, fps: *rates }
      - { size: 800x600, fps: *rates }
      - { size: 960x720, fps: *rates }
      - { size: 1280x720, fps: *rates }
      - { size: 1920x1080, fps: *rates }
      - { size: 3840x2160, fps: [30, 15, 5] }
  - { fourcc: NV12, sizes: *sizes }
  - { fourcc: MJPG, sizes: *sizes }
  - { fourcc: UYVY, sizes: *sizes }
  - { fourcc: YU12, sizes: *sizes }
  - { fourcc: RGB3, sizes: *sizes }
  - { fourcc: BGR3, sizes: *sizes }
  - { fourcc: GREY, sizes: *sizes }
controls:
  - { id: brightness, min: 0, max: 255, default: 128 }
  - { id: contrast, min: 0, max: 255, default: 128 }
  - { id: saturation, min: 0, max: 255, default: 128 }
  - { id: hue, min: -180, max: 180, default: 0 }
  - { id: horizontal_flip }
  - { id: vertical_flip }
  - { id: power_line_frequency, max: 2, default: 1 }
  - { id: white_balance_automatic, default: 1 }
  - id: white_balance_temperature
    min: 2800
    max: 6500
    step: 10
    default: 4600
    activeWhen: { id: white_balance_automatic, values: [0] }
  - { id: auto_exposure, menu: { 1: Manual Mode, 3: Aperture Priority Mode }, default: 3 }
  - { id: exposure_time_absolute, min: 1, max: 5000, default: 156, activeWhen: { id: auto_exposure, values: [1] } }
