/**
 * The pixel loops of wasm/ and their memory. It is scratch space for one strip of one picture at a time: `scratch`
 * hands it out, and nothing in it outlives that synchronous call.
 */
import { readFileSync } from 'node:fs';
import { lengthOf, type Segments } from '../base/bytes.js';
import { roundUp } from '../base/numbers.js';
import type { Rectangle, Size } from './picture.js';

/** Rows of 8-bit samples in scratch memory. */
export interface Plane extends Size {
  readonly at: number;
  readonly stride: number;
}

/** Y, U and V, or red, green and blue. */
export type Planes = readonly [Plane, Plane, Plane];

type Loop =
  | 'scaleColumns'
  | 'scaleRows'
  | 'halve'
  | 'copy'
  | 'fill'
  | 'noise'
  | 'mix'
  | 'mosaic'
  | 'debayer'
  | 'toHsv'
  | 'fromHsv'
  | 'zip'
  | 'unzip'
  | 'zip3'
  | 'unzip3'
  | 'putField'
  | 'getField'
  | 'rewire'
  | 'compressPisp'
  | 'expandPisp'
  | 'encodeJpegRow'
  | 'warp'
  | 'convolve'
  | 'tone'
  | 'addNoise'
  | 'heapStart';

type Kernels = Record<Loop, (...values: number[]) => number> & {
  memory: { buffer: ArrayBuffer; grow(pages: number): void };
};

// Node's typings leave WebAssembly to the DOM's.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernels };
};

const PAGE = 65536;
/** What a loop may touch past the end of a row. */
const SPARE = 32;

let loaded: Kernels | undefined;
let heap = new Uint8Array();
let free = 0;
let reserved = 0;

export function kernels(): Kernels {
  loaded ??= new WebAssembly.Instance(new WebAssembly.Module(readFileSync(new URL('kernels.wasm', import.meta.url))))
    .exports;
  return loaded;
}

/** Runs `work` with all of the scratch memory free. Calls do not nest. */
export function scratch<T>(work: () => T): T {
  free = reserved || roundUp(kernels().heapStart(), 16) + SPARE;
  return work();
}

/** Memory that `scratch` leaves alone until the next call of this. It is always at one address. Call it outside `scratch`. */
export function reserve(length: number): number {
  reserved = 0;
  const at = scratch(() => allocate(length));
  reserved = free;
  return at;
}

export function allocate(length: number): number {
  const at = free;
  free += roundUp(length, 16) + 2 * SPARE;
  if (free > heap.length) {
    const { memory } = kernels();
    memory.grow(Math.max(0, Math.ceil((free - memory.buffer.byteLength) / PAGE)));
    heap = new Uint8Array(memory.buffer);
  }
  return at;
}

/** A view that lasts until the next allocation. */
export function bytesAt(at: number, length: number): Uint8Array {
  return heap.subarray(at, at + length);
}

/** Copies bytes in, and pads them with zeros up to `length`. */
export function upload(segments: Segments, length = lengthOf(segments)): number {
  const start = allocate(length);
  let at = start;
  for (const segment of segments) {
    heap.set(segment, at);
    at += segment.length;
  }
  heap.fill(0, at, start + length);
  return start;
}

export function uploadTable({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
  return upload([new Uint8Array(buffer, byteOffset, byteLength)]);
}

export function strideOf(width: number): number {
  return roundUp(width, 16) + SPARE;
}

export function newPlane(width: number, height: number): Plane {
  const stride = strideOf(width);
  return { at: allocate(stride * height), stride, width, height };
}

export function filledPlane(width: number, height: number, value: number): Plane {
  const plane = newPlane(width, height);
  heap.fill(value, plane.at, plane.at + plane.stride * height);
  return plane;
}

/** A part of a plane, without a copy. */
export function partOf({ at, stride }: Plane, { left, top, width, height }: Rectangle): Plane {
  return { at: at + top * stride + left, stride, width, height };
}

/** The four arguments that most loops start with. */
export function whole({ at, stride, width, height }: Plane): [number, number, number, number] {
  return [at, stride, width, height];
}

/** Fills `to` from the top left of `from`. */
export function copyPlane(to: Plane, from: Plane): Plane {
  kernels().copy(...whole(to), from.at, from.stride);
  return to;
}

export function threeOf<T>(make: (channel: 0 | 1 | 2) => T): readonly [T, T, T] {
  return [make(0), make(1), make(2)];
}
