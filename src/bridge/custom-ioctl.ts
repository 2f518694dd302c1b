// An ioctl with no codec. Its bytes go to the server as they are, where a driver may know it and the trace sees it.
import { argumentSizes } from '../uapi/ioctl-number.js';
import type { Caller } from './caller.js';
import type { OpenFile } from './file-table.js';

export interface IoctlRequest {
  number: number;
  address: bigint;
  /** What was at `address`, if the number says that Linux reads it. Undefined for a bad address. */
  argument: Buffer | undefined;
  /** The planes of a multi-planar buffer, if the library has sent them after the argument. */
  planes: Buffer | undefined;
  nonblocking: boolean;
}

const POINTER_BYTES = 8;

/** Resolves to what ioctl() returns. */
export async function customIoctl({ handle }: OpenFile, request: IoctlRequest, caller: Caller): Promise<number> {
  const { number, address, argument: data = Buffer.alloc(0), nonblocking } = request;
  const { pointers } =
    data.length < POINTER_BYTES
      ? { pointers: [] }
      : await handle.remote.call('listIoctlPointers', { number, data }, handle.token);
  const targets = pointers.map(({ offset, length }) => ({ at: data.readBigUInt64LE(offset), length }));
  const buffers = [];
  for (const { at, length } of targets) buffers.push(length ? await caller.copyFromUser(at, length) : Buffer.alloc(0));

  const sizes = argumentSizes(number);
  const result = await handle.callAndWait(
    'customIoctl',
    { number, data, value: sizes.size === 0 ? address : 0n, buffers },
    { nonblocking, interruption: caller.interruption },
  );
  targets.forEach(({ at, length }, index) => {
    const bytes = result.buffers[index];
    if (bytes?.length) caller.copyToUser(at, bytes.subarray(0, length));
  });
  if (sizes.out > 0) caller.copyToUser(address, result.data.subarray(0, sizes.out));
  return result.status;
}
