# Version 1 of the rig format, with every key. Never change this file: every later release must read it.
$schema: ../../schema/rig.schema.json
version: 1
name: everything
clock: manual
seed: 42
usbBandwidth: 48MB
devices:
  - profile: camera-1.yaml
    name: door
    node: 4
    source: { pattern: checkers }
    stamp: true
    debug: 0x1f
    usb: { vendorId: 0x046d, productId: '0825', manufacturer: Maker, product: Model, serial: S1, bus: 2, port: '5.2' }
    quirks:
      padRows: { to: 64, hidden: false }
      jpeg: { huffmanTables: false, strayBytes: 1, fillBytes: 2 }
      fixedFps: 25
      autoExposureFps: 20
      warmUpFrames: 2
      triggered: false
    faults:
      - { ioctl: G_INPUT, errno: EIO, times: 1 }
      - { ioctl: [S_INPUT, LOG_STATUS], delay: 5ms, afterCalls: 3, every: 2, untilReplug: true }
      - { call: write, errno: EPIPE, probability: 0.5 }
      - { control: hue, access: set, errno: EPROTO }
      - { allocation: true, afterCalls: 100 }
      - { frame: short, bytes: 1000, afterFrames: 100, times: 1, eachStream: true }
      - { stream: stall, afterFrames: 200 }
      - { late: 1ms, jitter: 1ms, fps: 10, afterFrames: 300 }
      - { timestamp: frozen, timestampOffset: -1s, timestampDrift: 50, afterFrames: 400 }
      - { unplug: true, replugAfter: 1s, afterFrames: 500 }
  - profile: { extends: minimal, description: Footage }
    source: { file: grey.y4m }
  - profile:
      driver: minimal
      locking: none
      buffers: &buffers { min: 3, max: 8, allocator: contiguous, pool: 32Mi, orphans: false }
      read: once
      readIdleAfter: 10
  - profile:
      driver: vivid
      locking: split
      buffers: *buffers
      read: none
      multiplanar: true
      inputs: [webcam, tv]
      formats: [YUYV, NM12]
  - profile:
      driver: isp
      model: Board
      locking: single
      buffers: *buffers
      read: none
      readIdleAfter: 10
      entities:
        - { kind: sensor, name: Sensor, lens: Lens, pattern: bars, rates: [30, 15], readOnly: false }
        - { kind: lens, name: Lens }
        - { kind: capture, name: Raw, exclusive: true, mustConnect: true }
      links:
        - { from: 'Sensor:0', to: 'Raw:0', flags: [enabled] }
  - profile:
      driver: hdmi
      locking: split
      buffers: *buffers
      read: ahead
      readIdleAfter: 10
      formats: [YUYV]
      signal: 1280x720p60
      maxSize: 1920x1080
      maxPixelClock: 165MHz
      onLoss: stall
      edid: ''
      edidBlocks: 2
  - profile:
      {
        driver: loopback,
        formats: [YUYV],
        size: 64x48,
        maxSize: 640x480,
        fps: 15,
        paced: true,
        backlog: 4,
        idle: last,
        timeout: 1s,
      }
  - profile: { driver: scaler, formats: [YUYV, GREY], size: 64x48, maxSize: 640x480, jobTime: 1ms }
  - profile:
      driver: sdr
      locking: single
      buffers: *buffers
      read: ahead
      readIdleAfter: 10
      frequency: 100MHz
      sampleRate: 2.048MHz
      carriers: [{ frequency: 100.1MHz, level: 0.5 }]
      noise: 0.01
  - profile:
      driver: tv-stick
      formats: [YUYV]
      standard: NTSC
      stations: [{ frequency: 61.25MHz, standard: NTSC, pattern: bars, captions: [Hello.] }]
      radio: [{ frequency: 88.1MHz, name: ONE, text: Hello, id: 0x1234, type: 10 }]
