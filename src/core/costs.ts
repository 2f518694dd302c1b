const KiB = 1024;

/**
 * The bytes of memory that each kind of object is charged. They are about twice what it takes on the heap, since the
 * collector lets the heap grow past what is in use. `npm run stress -- costs` checks them.
 */
export const costs = {
  connection: 48 * KiB,
  call: 32 * KiB,
  rig: 32 * KiB,
  traceEntry: 2 * KiB,
  /** Who held what when a call failed. */
  holders: 8 * KiB,
  event: 2 * KiB,
  closedHandle: 8 * KiB,
  /** Besides its bytes. */
  keptFrame: 1 * KiB,
  device: 24 * KiB,
  node: 10 * KiB,
  control: 2 * KiB,
  /** Of a profile that a client sent. */
  profileValue: 256,
  fault: 6 * KiB,
  upload: 4 * KiB,
  handle: 8 * KiB,
  subscription: 2 * KiB,
  buffer: 1 * KiB,
  mapping: 128,
} as const;
