description: An HDMI capture card, with DV timings, an EDID and a signal that can change
driver: hdmi
card: v4l2d HDMI
formats: [YUYV, UYVY, NV12, RGB3, BGR3]
signal: 1920x1080p60
