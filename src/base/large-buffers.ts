/*
 * malloc keeps freed frames for later ones. That is fast, but the system never gets the memory back, and nothing else
 * can use it. V8 maps a resizable buffer by itself, and unmaps it when it is collected.
 */

/** Below this many bytes a mapping is not worth its system calls. */
const LARGE = 256 << 10;

const ResizableBuffer = ArrayBuffer as new (length: number, options: { maxByteLength: number }) => ArrayBuffer;

/** Smaller frames cause few full collections, so a roomier heap would only cost memory. */
const DEMANDING = 1 << 20;
/** Large buffers are in demand while two such have been asked for within this time. */
const DEMAND_MS = 1000;

let isMapping = false;
/** When the last two demanding buffers were asked for. */
let [earlier, latest] = [-Infinity, -Infinity];

/** Whether frames are being drawn anew, one after another. */
export function areLargeBuffersInDemand(): boolean {
  return performance.now() - earlier < DEMAND_MS;
}

/** While on, large buffers take longer to fill, and give their memory back. */
export function mapLargeBuffers(on: boolean): void {
  isMapping = on;
}

/** Unless `zeroed`, it may hold old data. It is never a part of Node's pool. */
export function largeBuffer(length: number, zeroed: boolean): Buffer {
  if (length >= DEMANDING) [earlier, latest] = [latest, performance.now()];
  if (isMapping && length >= LARGE)
    return Buffer.from(new ResizableBuffer(length, { maxByteLength: length }), 0, length);
  return zeroed ? Buffer.alloc(length) : Buffer.allocUnsafeSlow(length);
}
