// Pixel loops, in AssemblyScript with SIMD. src/imaging/kernels.ts declares them for their callers.
// A plane is an address and a stride. Loops work in whole vectors, so every row needs 32 spare bytes after it.
export * from './colour';
export * from './jpeg';
export * from './optics';
export * from './packing';
export * from './pisp';
export * from './scaling';

/** The first address that callers may use. */
export function heapStart(): usize {
  return __heap_base;
}
