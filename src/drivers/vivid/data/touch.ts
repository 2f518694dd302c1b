/** The touch node: a panel of 21x12 cells, on which eight gestures take turns. */
import { createHash } from 'node:crypto';
import {
  CAP_TIMEPERFRAME,
  Capability,
  checkOnly,
  Colorspace,
  ControlSet,
  Field,
  InputType,
  PixFormat,
  QueuePart,
  singleInput,
  BufferFlag,
  type Operations,
} from '../../../driver-kit/index.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { bufferTypes, onlyFor } from '../video/planes.js';

type Point = readonly [x: number, y: number];

const [WIDTH, HEIGHT] = [21, 12];
const CELLS = WIDTH * HEIGHT;
const INTERVAL = { numerator: 1, denominator: 10 };
const NAME = 'Vivid Touch';
/** A gesture has this many frames, and then the panel rests until the next. */
const STEPS = 12;
const FRAMES_PER_GESTURE = 16;
/** Under a finger, and how much that varies. */
const PRESSURE = 180;
const SPREAD = 40;

const taps =
  (count: number) =>
  (step: number, spot: Point): Point[] =>
    step > 0 && step % 2 === 0 && step <= 2 * count ? [spot] : [];
const pinch = (step: number): Point[] => {
  const [x, y] = [WIDTH >> 1, HEIGHT >> 1];
  const [across, down] = [Math.floor((step * x) / STEPS), Math.floor((step * y) / STEPS)];
  return [
    [x - across, y - down],
    [x + across, y + down],
  ];
};
const grid = (count: number, pointOf: (index: number) => Point) => () =>
  Array.from({ length: count }, (_, index) => pointOf(index));

const palm = grid(CELLS / 2, (index) => [index % WIDTH, HEIGHT / 2 + Math.floor(index / WIDTH)]);

/** The fingers at each step. `spot` is a place that differs from one round to the next. */
const GESTURES: readonly ((step: number, spot: Point) => Point[])[] = [
  taps(1),
  taps(2),
  taps(3),
  (step, [, y]) => [[step, y]],
  (step) => pinch(STEPS - 1 - step),
  pinch,
  palm,
  grid(16, (index) => [(((index % 4) * WIDTH) >> 2) + 2, (index >> 2) * 3 + 1]),
];

export function touchNode(chassis: Chassis): NodePlan {
  const { multiplanar } = chassis.settings;
  const { type, other } = bufferTypes('capture', multiplanar);
  const plane = { bytesPerLine: 2 * WIDTH, sizeImage: 2 * CELLS };
  const shape = { pixelFormat: 'TD16', width: WIDTH, height: HEIGHT, field: Field.NONE, colorspace: Colorspace.RAW };
  const format = { type, pix: PixFormat.fromPartial({ ...shape, ...(multiplanar ? { planes: [plane] } : plane) }) };
  const queue = chassis.streams.capture(
    {
      format: () => format,
      interval: () => INTERVAL,
      queued: (buffer) => void (buffer.field = Field.NONE),
      frame: ({ picture }) => [[readings(picture)]],
    },
    { survives: true, maxBuffers: multiplanar ? 32 : 64 },
  );
  const part = new QueuePart(queue);
  const operations: Operations = {
    // A streaming panel has set the field by the time that QBUF answers.
    async QBUF(argument, call) {
      const { buffer } = (await part.operations.QBUF?.(argument, call)) ?? {};
      const isTaken = queue.streaming && !((buffer?.flags ?? 0) & BufferFlag.IN_REQUEST);
      return { buffer: { ...buffer, ...(isTaken && { field: Field.NONE }) } };
    },
    ...singleInput(NAME),
    ENUMINPUT({ index }) {
      checkOnly('input', index);
      return { input: { index, name: NAME, type: InputType.TOUCH } };
    },
    ENUM_FMT({ index }) {
      checkOnly('format', index);
      return { pixelFormat: shape.pixelFormat, description: '16-bit Signed Deltas' };
    },
    G_FMT: () => ({ format }),
    TRY_FMT: () => ({ format }),
    S_FMT: () => ({ format }),
    G_PARM: () => ({ parameters: { capability: CAP_TIMEPERFRAME, timePerFrame: INTERVAL, buffers: 1 } }),
  };
  return {
    kind: 'touch',
    name: 'touch-cap',
    capabilities: Capability.TOUCH | (multiplanar ? Capability.VIDEO_CAPTURE_MPLANE : Capability.VIDEO_CAPTURE),
    otherTypes: [other],
    parts: [onlyFor(type, { operations }), new ControlSet([], { include: chassis.streamingSets }), part],
  };
}

/** Chance comes from hashes, so that every run reads the same. */
function readings(frame: number): Uint8Array {
  const chance = (seed: string) => createHash('shake128', { outputLength: CELLS }).update(seed).digest();
  const [round, step] = [Math.floor(frame / FRAMES_PER_GESTURE), frame % FRAMES_PER_GESTURE];
  const noise = chance(`frame ${frame}`);
  const cells = Int16Array.from(noise, (byte) => (byte % 10 ? 0 : ((byte / 10) % 7) - 3));
  const [x = 0, y = 0] = chance(`round ${round}`);
  const gesture = GESTURES[round % GESTURES.length];
  const reach = gesture === palm ? [0] : [-1, 0, 1];
  for (const [left, top] of (step < STEPS && gesture?.(step, [x % WIDTH, y % HEIGHT])) || []) {
    for (const across of reach.filter((by) => left + by >= 0 && left + by < WIDTH)) {
      for (const down of reach.filter((by) => top + by >= 0 && top + by < HEIGHT)) {
        const cell = (top + down) * WIDTH + left + across;
        const pressure = (PRESSURE >> (Math.abs(across) + Math.abs(down))) + ((noise[cell] ?? 0) % SPREAD);
        cells[cell] = Math.max(cells[cell] ?? 0, pressure);
      }
    }
  }
  return new Uint8Array(cells.buffer);
}
