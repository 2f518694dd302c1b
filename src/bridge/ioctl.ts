// ioctl(): copying the argument in and out around a codec (video_usercopy).
import { ErrnoError, hasErrno } from '../base/errors.js';
import { ioctls, type IoctlRow } from '../protocol/ioctls.js';
import { Poll } from '../uapi/videodev.js';
import type { Caller } from './caller.js';
import type { Ioctl } from './codecs/codec.js';
import { codecs } from './codecs/index.js';
import type { FileTable, OpenFile } from './file-table.js';
import type { Method } from './remote.js';
import { zeroed } from './structs/layout.js';

const IOC_READ = 0x8000_0000;

const rows = new Map<number, IoctlRow>(Object.values(ioctls).map((row) => [row.request, row]));

export interface IoctlRequest {
  number: number;
  address: bigint;
  /** What was at `address`, if the number says that Linux reads it. Undefined for a bad address. */
  argument: Buffer | undefined;
  nonblocking: boolean;
}

export async function ioctl(files: FileTable, file: OpenFile, request: IoctlRequest, caller: Caller): Promise<void> {
  const row = rows.get(request.number);
  const codec = row && codecs.get(row.rpc.name);
  const isMedia = file.kind !== 'v4l2';
  if (!row || !codec || isMedia !== row.on.some((kind) => kind === 'media' || kind === 'request')) {
    await checkPlugged(file);
    // The media core looks at the number first, and the V4L2 core at the argument.
    throw new ErrnoError(request.argument || isMedia ? 'ENOTTY' : 'EFAULT', 'no such ioctl');
  }
  if (!request.argument) throw new ErrnoError('EFAULT', 'bad address');

  const argument = zeroed(codec.argument.size);
  request.argument.copy(argument);
  let result: Buffer | undefined;
  const copyOut = () => result && request.number & IOC_READ && caller.copyToUser(request.address, result);
  const send: Ioctl<Method>['send'] = (fields) =>
    file.handle.callAndWait(codec.method, fields, {
      nonblocking: request.nonblocking,
      interruption: caller.interruption,
    });
  try {
    await codec.run(argument, { caller, file, files, send }, (bytes) => (result = bytes));
  } catch (error) {
    if (row.alwaysCopies && !hasErrno(error, 'ENOTTY', 'ENODEV')) copyOut();
    throw error;
  }
  copyOut();
}

async function checkPlugged({ handle, kind }: OpenFile): Promise<void> {
  const { events } = await handle.remote.call('poll', { targets: [{ handle: handle.token }], wait: { timeoutMs: 0 } });
  if ((events[0] ?? 0) & (Poll.HUP | Poll.NVAL)) throw new ErrnoError(kind === 'media' ? 'EIO' : 'ENODEV', 'unplugged');
}
