description: A USB camera with optics, whose exposure, gain, white balance, focus, zoom, pan and tilt change the picture
driver: webcam
driverName: uvcvideo
card: v4l2d UVC Camera
usb: { vendorId: 0x1209, productId: 0x0002, manufacturer: v4l2d, product: v4l2d UVC Camera }
metadata: true
selection: fixed
controlLatency: 5ms
inactiveErrno: EACCES
optics: true
uvc:
  uniqueNames: true
  units:
    - { id: 1, type: camera }
    - { id: 2, type: processing, source: 1 }
    - id: 3
      type: extension
      source: 2
      guid: 7634d2c4-6c32-4f64-9a10-76346c326421
      controls:
        - { selector: 1, min: 0, max: 3, default: 3, flags: [auto-update] } # a light: off, on, blinking or automatic
        - { selector: 2, size: 2, min: -100, max: 100, step: 5, flags: [auto-update] } # a trim
        - { selector: 3, size: 4, default: [1, 0, 0, 0], flags: [read-only] } # the firmware's version
        - { selector: 4, size: 16, flags: [auto-update] } # free bytes
        - { selector: 5, flags: [write-only] } # a command
    - { id: 4, type: output, source: 3 }
formats:
  - fourcc: YUYV
    sizes: &sizes
      - { size: 640x480, fps: &rates [30, 24, 20, 15, 10, 7.5, 5] }
      - { size: 160x120, fps: *rates }
      - { size: 320x180, fps: *rates }
      - { size: 320x240, fps: *rates }
      - { size: 640x360, fps: *rates }
      - { size: 800x600, fps: *rates }
      - { size: 960x540, fps: *rates }
      - { size: 1280x720, fps: [30, 60, 24, 20, 15, 10, 7.5, 5] }
      - { size: 1920x1080, fps: *rates }
  - { fourcc: MJPG, sizes: *sizes }
  - { fourcc: NV12, sizes: *sizes }
controls:
  - { id: brightness, min: 0, max: 255, default: 128 }
  - { id: contrast, min: 0, max: 255, default: 128 }
  - { id: saturation, min: 0, max: 255, default: 128 }
  - { id: white_balance_automatic, default: 1 }
  - { id: gain, min: 0, max: 255, default: 0 }
  - { id: power_line_frequency, max: 2, default: 2 }
  - id: white_balance_temperature
    min: 2000
    max: 7500
    step: 10
    default: 5000
    activeWhen: { id: white_balance_automatic, values: [0] }
  - { id: sharpness, min: 0, max: 255, default: 128 }
  - { id: backlight_compensation, min: 0, max: 1, default: 0 }
  - { id: auto_exposure, menu: { 1: Manual Mode, 3: Aperture Priority Mode }, default: 3 }
  - { id: exposure_time_absolute, min: 3, max: 2047, default: 90, activeWhen: { id: auto_exposure, values: [1] } }
  - { id: exposure_dynamic_framerate, default: 0, value: 1 }
  - { id: pan_absolute, min: -36000, max: 36000, step: 3600, default: 0 }
  - { id: tilt_absolute, min: -36000, max: 36000, step: 3600, default: 0 }
  - id: focus_absolute
    min: 0
    max: 250
    step: 5
    default: 25
    activeWhen: { id: focus_automatic_continuous, values: [0] }
  - { id: focus_automatic_continuous, default: 1 }
  - { id: zoom_absolute, min: 100, max: 500, default: 100 }
