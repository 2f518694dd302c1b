// ioctl(): copying the argument in and out around a codec (video_usercopy).
import { ErrnoError, hasErrno } from '../base/errors.js';
import { ioctlByNumber, ioctls, type IoctlRow } from '../protocol/ioctls.js';
import { Poll } from '../uapi/videodev.js';
import type { Caller } from './caller.js';
import { bytesRead } from './cleared-tails.js';
import type { Ioctl } from './codecs/codec.js';
import { codecs } from './codecs/index.js';
import { customIoctl, type IoctlRequest } from './custom-ioctl.js';
import type { FileTable, OpenFile } from './file-table.js';
import type { Method } from './remote.js';
import { zeroed } from './structs/layout.js';

const IOC_READ = 0x8000_0000;

/** Resolves to what ioctl() returns. */
export async function ioctl(files: FileTable, file: OpenFile, request: IoctlRequest, caller: Caller): Promise<number> {
  const name = ioctlByNumber.get(request.number);
  const row: IoctlRow | undefined = name && ioctls[name];
  const codec = row && codecs.get(row.rpc.name);
  const isMedia = file.kind !== 'v4l2';
  const isKnown = name && row && codec && isMedia === row.on.some((kind) => kind === 'media' || kind === 'request');
  // The media core looks at the number first, and the V4L2 core at the argument.
  if (!isKnown && (request.argument || isMedia)) return customIoctl(file, request, caller);
  if (!isKnown || !request.argument) {
    await checkPlugged(file);
    throw new ErrnoError('EFAULT', 'bad address');
  }

  const argument = zeroed(codec.argument.size);
  request.argument.copy(argument, 0, 0, bytesRead[name]);
  let result: Buffer | undefined;
  const copyOut = () => result && request.number & IOC_READ && caller.copyToUser(request.address, result);
  const send: Ioctl<Method>['send'] = (fields) =>
    file.handle.callAndWait(codec.method, fields, {
      nonblocking: request.nonblocking,
      interruption: caller.interruption,
    });
  try {
    await codec.run(argument, { caller, file, files, planes: request.planes, send }, (bytes) => (result = bytes));
  } catch (error) {
    if (row.alwaysCopies && !hasErrno(error, 'ENOTTY', 'ENODEV')) copyOut();
    throw error;
  }
  copyOut();
  return 0;
}

async function checkPlugged({ handle }: OpenFile): Promise<void> {
  const { events } = await handle.remote.call('poll', { targets: [{ handle: handle.token }], wait: { timeoutMs: 0 } });
  if ((events[0] ?? 0) & (Poll.HUP | Poll.NVAL)) throw new ErrnoError('ENODEV', 'unplugged');
}
