# Version 1 of the keys that clones brought. Never change this file: every later release must read it.
version: 1
devices:
  - profile:
      driver: webcam
      driverVersion: 4.19.97
      otherCapabilities: [vbi_capture]
      name: grabber
      field: interlaced
      standards: [PAL, 0x1000]
      inputs: [{ name: Composite }, { name: S-Video, status: [no_signal, no_h_lock] }]
      default: { input: 1 }
      parameters: { timePerFrame: false, readBuffers: 3 }
      selection:
        crop: { left: 8, top: 2, width: 704, height: 572 }
        cropDefault: picture
        cropBounds: { width: 768, height: 576 }
        nativeSize: { width: 768, height: 576 }
        compose: picture
        composeDefault: picture
        composeBounds: picture
        composePadded: picture
        pixelAspect: { numerator: 54, denominator: 59 }
      formats:
        - fourcc: YUYV
          sizeImage: { 720x576: 831488 }
          sizes: [{ size: 720x576 }, { size: 4x12000, optional: true }]
        - { fourcc: RGB3, colorimetry: { colorspace: smpte170m }, sizes: [{ size: 720x576 }] }
      controls:
        - { id: 0x00981ae1, name: Region, type: rect, default: [-2, 4, 16, 8], flags: [has-min-max] }
        - { id: brightness, min: -5, max: 5, flags: [has-min-max] }
        - { id: contrast }
  - profile:
      driver: webcam
      name: csi-ch0
      ioMc: true
      parameters: false
      metadata: { fourcc: SENS, description: Embedded, bufferSize: 4096, hasInput: true, sameNode: true }
      formats: [{ fourcc: RG10, sizes: [{ size: 64x48 }] }]
  - profile:
      driver: hdmi
      input: Bridge
      multiplanar: true
      formats: [RGB3, UYVY]
      default: { fourcc: UYVY }
      colorimetry: { colorspace: smpte170m }
      controls: [{ id: 0x00981980, name: Audio Rate, max: 768000, flags: [read-only] }]
      signal: none
      noSignalStatus: [no_signal, no_sync]
      minPixelClock: 13MHz
      timings:
        type: 0
        width: 800
        height: 480
        interlaced: 0
        polarities: 3
        pixelClock: 24000000
        hFrontPorch: 40
        hSync: 80
        hBackPorch: 80
        vFrontPorch: 5
        vSync: 5
        vBackPorch: 10
        ilVFrontPorch: 0
        ilVSync: 0
        ilVBackPorch: 0
        standards: 0
        flags: 0
        pictureAspect: { numerator: 0, denominator: 0 }
        cea861Vic: 0
        hdmiVic: 0
