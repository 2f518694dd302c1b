description: The v4l2loopback module, with one node that is both written and read
driver: v4l2loopback
driverName: v4l2 loopback
card: Dummy video device (0x0000)
busInfo: platform:v4l2loopback-000
# Chromium lists no node that is also an output.
exclusiveCaps: true
# v4l2-compliance opens a node 100 times.
maxOpeners: 128
