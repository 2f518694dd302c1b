description: A test-pattern card like Linux's vivid, with many formats, every control type, TV inputs, crop and compose
driver: vivid
card: vivid
locking: single
buffers: { min: 2, max: 64 }
inputs: [webcam, tv, svideo]
# prettier-ignore
formats: [
  YUYV, UYVY, YVYU, VYUY, 422P, YU12, YV12, NV12, NV21, NV16, NV61, NV24, NV42,
  YUVO, YUVP, Y444, YUV4, AYUV, XYUV, VUYA, VUYX, YUVA, YUVX,
  GREY, Y10, Y12, Y16, Y16 -BE,
  RGB1, RGBP, RGBR, R444, XR12, AR12, RX12, RA12, XB12, AB12, BX12, GA12,
  RGBO, XR15, AR15, RX15, RA15, XB15, AB15, BX15, BA15, RGBQ, XR15-BE, AR15-BE,
  RGB3, BGR3, BGRH, RGB4, BGR4, BX24, XR24, BA24, AR24, XB24, RX24, AB24, RA24,
  BA81, GBRG, GRBG, RGGB, BG10, GB10, BA10, RG10, BG12, GB12, BA12, RG12, BYR2, GB16, GR16, RG16,
  HSV3, HSV4,
  NM16, NM61, YM12, YM21, NM12, NM21, YM16, YM61, YM24, YM42,
]
