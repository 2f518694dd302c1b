# Version 1 of the keys of a board. Never change this file: every later release must read it.
version: 1
clock: manual
devices:
  - profile:
      driver: board
      model: Two Eyes
      serial: B1
      hardwareRevision: 0x21
      entities:
        - name: eye
          id: 2
          kind: sensor
          node: 3
          lens: motor
          pattern: white
          rate: 25
          rates: [25, 50]
          lanes: 4
          linkFrequencies: [100000000]
          codes: [SRGGB8_1X8]
          sizes: [64x48, 32x24]
          pads: [{ flags: [source], formats: ['SRGGB10_1X10/64x48 field:none crop:(0,0)/64x48'] }]
        - { name: motor, id: 4, kind: lens, node: false }
        - name: csi
          id: 5
          kind: bridge
          routes: ['0/0 -> 1/0', '0/1 -> 2/0 [inactive]']
          pads:
            - { flags: [sink, must-connect], formats: ['stream:0 SRGGB10_1X10/64x48 field:none'] }
            - { flags: [source], formats: ['SRGGB10_1X10/64x48 field:none'] }
            - { flags: [source] }
        - {
            name: image,
            id: 9,
            kind: capture,
            node: 2,
            default: true,
            formats: [pRAA],
            multiplanar: true,
            converts: false,
          }
        - { name: lines, id: 12, kind: metadata, node: 5, format: SENS, bufferSize: 128 }
      links:
        - { from: eye, to: 'csi:0', flags: [enabled] }
        - { from: '5:1', to: image, flags: [enabled, immutable] }
        - { from: 'csi:2', to: lines }
