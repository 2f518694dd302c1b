description: A memory-to-memory converter of formats and sizes
driver: scaler
card: v4l2d Scaler
formats: [YUYV, UYVY, NV12, YU12, 422P, RGB3, BGR3, XR24, AR24, GREY]
