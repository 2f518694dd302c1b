# The v4l2loopback module with every option. Once this is released, do not change it.
version: 1
clock: manual
devices:
  - node: 10
    profile:
      extends: v4l2loopback
      card: OBS Virtual Camera
      exclusiveCaps: 1
      exclusiveReader: true
      maxBuffers: 4
      maxOpeners: 10
      maxWidth: 1280
      maxHeight: 720
