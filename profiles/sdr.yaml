description: A software radio that streams IQ samples
driver: sdr
card: v4l2d Software Radio
frequency: 100MHz
sampleRate: 2.048MHz
carriers:
  - { frequency: 99.5MHz, level: 0.2 }
  - { frequency: 100.1MHz, level: 0.4 }
  - { frequency: 100.7MHz, level: 0.1 }
  - { frequency: 433.92MHz, level: 0.5 }
