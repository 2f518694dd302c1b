description: Sensors, debayers, a scaler and capture nodes behind a media controller, laid out as in Linux's vimc
driver: isp
# libcamera and scripts recognise the board by these names.
driverName: vimc
card: vimc
model: VIMC MDEV
busInfo: platform:vimc.{slot}
locking: single
read: none
entities:
  - { kind: sensor, name: Sensor A, lens: Lens A, pattern: bars }
  - { kind: sensor, name: Sensor B, lens: Lens B, pattern: gradient }
  - { kind: debayer, name: Debayer A }
  - { kind: debayer, name: Debayer B }
  - { kind: capture, name: Raw Capture 0 }
  - { kind: capture, name: Raw Capture 1 }
  - { kind: sensor, name: RGB/YUV Input, pattern: checkers }
  - { kind: scaler, name: Scaler }
  - { kind: capture, name: RGB/YUV Capture }
  - { kind: lens, name: Lens A }
  - { kind: lens, name: Lens B }
links:
  - { from: 'Sensor A:0', to: 'Debayer A:0', flags: [enabled, immutable] }
  - { from: 'Sensor A:0', to: 'Raw Capture 0:0', flags: [enabled, immutable] }
  - { from: 'Sensor B:0', to: 'Debayer B:0', flags: [enabled, immutable] }
  - { from: 'Sensor B:0', to: 'Raw Capture 1:0', flags: [enabled, immutable] }
  - { from: 'Debayer A:1', to: 'Scaler:0', flags: [enabled] }
  - { from: 'Debayer B:1', to: 'Scaler:0' }
  - { from: 'RGB/YUV Input:0', to: 'Scaler:0' }
  - { from: 'Scaler:1', to: 'RGB/YUV Capture:0', flags: [enabled, immutable] }
