import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';

/** The reason of every interruption. */
export const INTERRUPTED = new ErrnoError('EINTR', 'interrupted');

/** Where the bridge can open a memfd of the program's. */
export interface MemoryLocation {
  process: number;
  fd: number;
  inode: number;
  size: number;
}

export interface Mapping {
  address: bigint;
  length: bigint;
  protection: number;
  flags: number;
}

/** The thread of a program that waits for a system call to return, and does what it is told meanwhile. */
export interface Caller {
  /** Cancelled once the thread has had a signal, or has died. */
  readonly interruption: Cancellation;
  /** copy_to_user. A bad address makes the whole call fail with EFAULT. */
  copyToUser(address: bigint, bytes: Uint8Array): void;
  /** copy_from_user. Undefined for a bad address. */
  tryCopyFromUser(address: bigint, length: number): Promise<Buffer | undefined>;
  /** EFAULT for a bad address. */
  copyFromUser(address: bigint, length: number): Promise<Buffer>;
  hasMemory(address: bigint, length: number, use: { writable: boolean }): Promise<boolean>;
  /** What a descriptor is: one of the bridge's files, shared memory, or neither. */
  inspect(fd: number): Promise<{ file?: number; memory?: MemoryLocation }>;
  /** Makes a memfd, which the program closes when this call returns. */
  newMemory(size: number): Promise<MemoryLocation>;
  /** Makes a descriptor for the bridge's file `id`. */
  newDescriptor(id: number, node: { major: number; minor: number }, flags: number): Promise<number>;
  /** Maps the file at `path`, and keeps `hold` until it is unmapped. Resolves to the address. */
  map(hold: number, path: string, mapping: Mapping): Promise<bigint>;
  /** Opens the file at `path`, and keeps `hold` until it is closed. Resolves to the descriptor. */
  open(hold: number, path: string, flags: number): Promise<number>;
}
