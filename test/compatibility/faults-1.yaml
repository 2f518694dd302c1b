# Faults that are narrowed, and quirks of sizes and intervals. Once this is released, do not change it.
version: 1
clock: manual
devices:
  - profile: webcam
    quirks: { padImage: { to: 4Ki, unused: true }, intervalFactor: 256, jpeg: { emptyApp: true } }
    faults:
      - ioctl: S_FMT
        when: { node: /dev/video0, fourcc: MJPG, size: [1280x720], label: old }
        instead: { fourcc: YUYV, size: 320x240 }
