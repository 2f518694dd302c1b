/*
 * malloc keeps freed frames for later ones. That is fast, but the system never gets the memory back, and nothing else
 * can use it. V8 maps a resizable buffer by itself, and unmaps it when it is collected.
 */

/** Below this many bytes a mapping is not worth its system calls. */
const LARGE = 256 << 10;

const ResizableBuffer = ArrayBuffer as new (length: number, options: { maxByteLength: number }) => ArrayBuffer;

let isMapping = false;

/** While on, large buffers take longer to fill, and give their memory back. */
export function mapLargeBuffers(on: boolean): void {
  isMapping = on;
}

/** Unless `zeroed`, it may hold old data. It is never a part of Node's pool. */
export function largeBuffer(length: number, zeroed: boolean): Buffer {
  if (isMapping && length >= LARGE)
    return Buffer.from(new ResizableBuffer(length, { maxByteLength: length }), 0, length);
  return zeroed ? Buffer.alloc(length) : Buffer.allocUnsafeSlow(length);
}
