description: An output node whose frames come out of a capture node, for any number of readers
driver: loopback
card: v4l2d Loopback
formats: [YUYV, UYVY, NV12, YU12, 422P, RGB3, BGR3, XR24, AR24, GREY, MJPG]
