import assert from 'node:assert/strict';

/** The pattern `bars`, left to right. */
const BARS = ['111', '110', '011', '010', '101', '100', '001', '000'].map((bits) => [...bits].map((bit) => bit * 255));

/** Asserts that `colourAt(x)`, with x from 0 to 1 across a picture, gives colour bars. */
export function assertBars(colourAt) {
  BARS.forEach((expected, bar) => {
    const found = [...colourAt((bar + 0.5) / BARS.length)];
    const isClose = expected.every((level, channel) => Math.abs(level - found[channel]) <= 40);
    assert.ok(isClose, `bar ${bar} is ${found}, not ${expected}`);
  });
}

/** Asserts that `bytes` is `frames` pictures of colour bars in RGB, checked two thirds of the way down, above the markers. */
export function assertRgbBars(bytes, { width, height, frames }) {
  assert.equal(bytes.length, width * height * 3 * frames);
  for (let frame = 0; frame < frames; frame++) {
    const row = frame * height + (height * 2) / 3;
    assertBars((x) => bytes.subarray((row * width + Math.floor(x * width)) * 3).subarray(0, 3));
  }
}

/** Asserts that `times`, in seconds, are whole frame intervals apart, and most often one. */
export function assertRate(times, fps) {
  const steps = times.slice(1).map((time, i) => (time - times[i]) * fps);
  assert.ok(steps.length >= 4 && steps.every((step) => Math.abs(step - Math.round(step)) < 0.05), `steps: ${steps}`);
  assert.equal(Math.round(steps.toSorted((a, b) => a - b)[steps.length >> 1]), 1, `steps: ${steps}`);
}
