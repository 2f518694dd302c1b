import { reserved, struct, u32, u64 } from './layout.js';

export const encoderCommand = struct('v4l2_encoder_cmd', {
  'cmd as command': u32,
  flags: u32,
  raw: reserved(u32, 8),
});

/** Its time, speed and format are for decoders that play to a screen. A memory-to-memory decoder clears them. */
export const decoderCommand = struct('v4l2_decoder_cmd', {
  'cmd as command': u32,
  flags: u32,
  raw: reserved(u64, 8),
});
