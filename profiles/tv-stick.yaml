description: A hybrid USB tuner, with video, VBI, radio and audio on one media device
driver: tv-stick
card: v4l2d TV Stick
usb: { vendorId: 0x1209, productId: 0x0002, manufacturer: v4l2d, product: v4l2d TV Stick }
formats: [YUYV, UYVY]
standard: NTSC
stations:
  - { frequency: 61.25MHz, captions: [This is channel 3., Captions by v4l2d.] }
  - { frequency: 175.25MHz, pattern: smpte, captions: [This is channel 7.] }
  - { frequency: 471.25MHz, pattern: checkers, standard: PAL }
radio:
  - { frequency: 88.1MHz, name: V4L2D FM, text: Test tones all day, id: 0x1234, type: 10 }
  - { frequency: 98.5MHz, name: NEWS, text: Nothing has happened, id: 0x2345, type: 1 }
  - { frequency: 104.3MHz }
  - { frequency: 1000kHz }
