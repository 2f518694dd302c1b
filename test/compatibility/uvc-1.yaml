# Version 1 of the key uvc. Never change this file: every later release must read it.
version: 1
extends: webcam
driverName: uvcvideo
uvc:
  hardwareRevision: 0x0409
  uniqueNames: true
  units:
    - { id: 1, type: camera, name: Lens }
    - { id: 2, type: input }
    - { id: 3, type: selector, source: [1, 2] }
    - { id: 4, type: processing, source: 3 }
    - id: 5
      type: extension
      source: 4
      guid: 63610682-5070-49ab-b8cc-b3855e8d221f
      controls:
        - { selector: 1, size: 3, min: [0], max: [3, 0, 255], step: [1, 0, 1], default: [3], flags: [auto-update] }
        - { selector: 2, size: 2, min: -8, max: 8, step: 2, default: 2, value: -4 }
    - { id: 6, type: output, source: 4 }
