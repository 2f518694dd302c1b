devices:
  - { profile: webcam, name: steady } # /dev/video0
  - { profile: webcam, name: stalled, quirks: { triggered: true } } # /dev/video2
  - { profile: webcam, name: spare } # /dev/video4
  - { profile: loopback } # /dev/video7 takes frames
