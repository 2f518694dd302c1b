# Every kind of source. Once this is released, do not change it.
version: 1
clock: manual
devices:
  - { profile: minimal, source: { qr: Hello } }
  - { profile: minimal, source: { barcode: { type: ean13, text: '590123412345' } } }
  - { profile: minimal, source: { text: Hello } }
  - { profile: minimal, source: { chessboard: 9x6, fit: cover } }
  - { profile: minimal, source: { file: grey.y4m, start: 0s, end: hold, fit: contain, background: white } }
  - {
      profile: minimal,
      source: { file: pixels.txt, pixels: { size: 4x1, format: GREY }, background: '#ffffff', fit: contain },
    }
  - { profile: minimal, source: { files: [slide.svg, { file: slide.svg, duration: 2s }], duration: 500ms } }
