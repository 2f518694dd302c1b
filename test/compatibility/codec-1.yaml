# Every key of a codec, and faults on its queues. Once this is released, do not change it.
version: 1
clock: manual
devices:
  - profile:
      driver: codec
      multiplanar: false
      decoder:
        card: Old decoder
        formats: [HEVC, H264]
        rawFormats: [YU12]
        size: 320x240
        minSize: 64x64
        maxSize: 1920x1088
        alignment: 64x32
        strideAlignment: 256
        bufferSize: 512Ki
        bytestream: true
        instances: 2
        frameTime: 8ms
      encoder:
        formats: [H264, MJPG]
        controls: [{ id: video_bitrate, min: 25000, max: 25000000, step: 25000, default: 500000 }]
      jpegEncoder: { rawFormats: [RGB3] }
    faults:
      - { stream: stall, when: { queue: capture, draining: true } }
