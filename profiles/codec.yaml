description: A board's video codec, with a stateful decoder and a stateful encoder. It needs ffmpeg
driver: codec
card: v4l2d codec
busInfo: platform:codec
decoder:
  card: v4l2d decoder
encoder:
  card: v4l2d encoder
  # As the decoder's rows are. ffmpeg copies them from one to the other, padding and all.
  strideAlignment: 16
jpegEncoder:
  card: v4l2d JPEG encoder
