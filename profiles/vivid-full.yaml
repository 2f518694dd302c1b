description: The vivid card as Linux loads it with no options, with ten nodes, an HDMI input and two outputs
extends: vivid
inputs: [webcam, tv, svideo, hdmi]
outputs: [svideo, hdmi]
rigSource: false
# prettier-ignore
nodes: [
  video-capture, raw-vbi-capture, sliced-vbi-capture, metadata-capture,
  video-output, raw-vbi-output, sliced-vbi-output, metadata-output,
  radio-receiver, radio-transmitter, sdr, touch,
]
