/*
 * malloc keeps freed frames for later ones. That is fast, but the system never gets the memory back, and nothing else
 * can use it. V8 maps a resizable buffer by itself, and unmaps it when it is collected.
 */
import { setFlagsFromString } from 'node:v8';

/** Below this many bytes a mapping is not worth its system calls. */
const LARGE = 256 << 10;

const ResizableBuffer = ArrayBuffer as new (length: number, options: { maxByteLength: number }) => ArrayBuffer;

/** Smaller frames cause few full collections, so a roomier heap would only cost memory. */
const DEMANDING = 1 << 20;
/** Large buffers are in demand while two such have been asked for within this time. */
const DEMAND_MS = 1000;
/**
 * V8 counts frames as growth of the heap, and so would start a full collection for every few. With this much room,
 * it waits until 64 MB of them have outlived the quick collections of young objects.
 */
const FRAMES_GROWTH_PERCENT = 300;

let isMapping = false;
/** When the last two demanding buffers were asked for. */
let [earlier, latest] = [-Infinity, -Infinity];

let heapGrowth = 0;

/** In percent. It is 0, for V8's own choice, unless new frames are being made one after another. */
export function wantedHeapGrowth(): number {
  return performance.now() - earlier < DEMAND_MS ? FRAMES_GROWTH_PERCENT : 0;
}

/** Only for a command that has the process to itself. */
export function setHeapGrowth(percent: number): void {
  if (percent !== heapGrowth) setFlagsFromString(`--heap-growing-percent=${(heapGrowth = percent)}`);
}

/** Tells of memory for a frame that has not come from `largeBuffer`. */
export function noteFrame(length: number): void {
  if (length >= DEMANDING) [earlier, latest] = [latest, performance.now()];
}

/** While on, large buffers take longer to fill, and give their memory back. */
export function mapLargeBuffers(on: boolean): void {
  isMapping = on;
}

/** Unless `zeroed`, it may hold old data. It is never a part of Node's pool. */
export function largeBuffer(length: number, zeroed: boolean): Buffer {
  noteFrame(length);
  if (isMapping && length >= LARGE)
    return Buffer.from(new ResizableBuffer(length, { maxByteLength: length }), 0, length);
  return zeroed ? Buffer.alloc(length) : Buffer.allocUnsafeSlow(length);
}
