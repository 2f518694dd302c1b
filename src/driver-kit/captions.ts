/** Closed captions (CEA-608): two bytes in each frame, on line 21. */

/** The characters that mean in a caption what they do in ASCII, and the width of a row. */
export const CAPTION_TEXT = /^[ -)+-[\]a-z]{0,32}$/;

type Pair = readonly [number, number];

/** Commands of channel 1. */
const RESUME_LOADING: Pair = [0x14, 0x20];
const ERASE_HIDDEN: Pair = [0x14, 0x2e];
const BOTTOM_ROW: Pair = [0x14, 0x70];
const SHOW: Pair = [0x14, 0x2f];
const NOTHING: Pair = [0, 0];

/** Each caption is loaded off screen and then shown. One takes this many frames. */
const FRAMES_PER_CAPTION = 30;

/** Levels of the 8-bit samples: blanking, and 50 IRE. */
export const VBI_BLANKING = 60;
const HIGH = 130;
/** 32 times the line rate. */
const BIT_RATE = 503_496;
/** From the start of the sync pulse to the clock run-in, in seconds. */
const RUN_IN_START = 10.5e-6;
const RUN_IN_CYCLES = 7;

/** The two bytes of a frame, with their parity. */
export function captionBytes(captions: readonly string[], frame: number): Pair {
  const text = captions[Math.floor(frame / FRAMES_PER_CAPTION) % captions.length];
  const [first, second] = (text === undefined ? undefined : pairsOf(text)[frame % FRAMES_PER_CAPTION]) ?? NOTHING;
  return [withOddParity(first), withOddParity(second)];
}

/** Draws the waveform of two bytes on a line whose first sample comes `offset` samples after the sync pulse begins. */
export function drawCaption(
  line: Uint8Array,
  [first = 0, second = 0]: readonly number[],
  rate: number,
  offset: number,
): void {
  // Two low start bits and a high one, and then the data, lowest bit first.
  const bits = 0b100 | (first << 3) | (second << 11);
  for (let sample = 0; sample < line.length; sample++) {
    const time = ((sample + offset) / rate - RUN_IN_START) * BIT_RATE;
    if (time < 0) continue;
    // The run-in's last falling edge is halfway down where the first start bit begins.
    const bit = Math.floor(time - RUN_IN_CYCLES + 0.25);
    const level = time < RUN_IN_CYCLES ? (1 - Math.cos(2 * Math.PI * time)) / 2 : (bits >> bit) & 1;
    line[sample] = Math.round(VBI_BLANKING + level * (HIGH - VBI_BLANKING));
  }
}

/** Commands go twice, as broadcasters send them. */
function pairsOf(text: string): Pair[] {
  const characters = Array.from({ length: Math.ceil(text.length / 2) }, (_, index): Pair => [
    text.charCodeAt(2 * index),
    text.charCodeAt(2 * index + 1) || 0,
  ]);
  return [...[RESUME_LOADING, ERASE_HIDDEN, BOTTOM_ROW].flatMap((pair) => [pair, pair]), ...characters, SHOW, SHOW];
}

export function withOddParity(byte: number): number {
  let ones = 0;
  for (let rest = byte; rest > 0; rest >>= 1) ones += rest & 1;
  return ones % 2 === 0 ? byte | 0x80 : byte;
}
