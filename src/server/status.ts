import { Metadata, status as Code, type StatusObject } from '@grpc/grpc-js';
import type { ErrnoError } from '../base/errors.js';
import { encodeStatus } from '../protocol/status.js';
import type { Errno } from '../uapi/errno.js';

/** As grpc-message carries it, percent-encoded. */
const MAX_MESSAGE = 1000;

/** Never UNAVAILABLE, which clients retry. What is not listed is FAILED_PRECONDITION. */
const codes: Partial<Record<Errno, Code>> = {
  EINVAL: Code.INVALID_ARGUMENT,
  EFAULT: Code.INVALID_ARGUMENT,
  EBADR: Code.INVALID_ARGUMENT,
  EDOM: Code.INVALID_ARGUMENT,
  ERANGE: Code.OUT_OF_RANGE,
  E2BIG: Code.OUT_OF_RANGE,
  ENOENT: Code.NOT_FOUND,
  EBADF: Code.NOT_FOUND,
  ENODEV: Code.NOT_FOUND,
  ENXIO: Code.NOT_FOUND,
  EEXIST: Code.ALREADY_EXISTS,
  EPERM: Code.PERMISSION_DENIED,
  EACCES: Code.PERMISSION_DENIED,
  ENOTTY: Code.UNIMPLEMENTED,
  ENOSYS: Code.UNIMPLEMENTED,
  EOPNOTSUPP: Code.UNIMPLEMENTED,
  ENOMEM: Code.RESOURCE_EXHAUSTED,
  ENOSPC: Code.RESOURCE_EXHAUSTED,
  ENOBUFS: Code.RESOURCE_EXHAUSTED,
  EMFILE: Code.RESOURCE_EXHAUSTED,
  ENFILE: Code.RESOURCE_EXHAUSTED,
  EFBIG: Code.RESOURCE_EXHAUSTED,
  EMSGSIZE: Code.RESOURCE_EXHAUSTED,
  EINTR: Code.ABORTED,
  ESHUTDOWN: Code.ABORTED,
  ETIMEDOUT: Code.DEADLINE_EXCEEDED,
  EIO: Code.INTERNAL,
};

/** `status` is an encoded google.rpc.Status. */
export function statusOf(error: ErrnoError, room?: number): { code: Code; message: string; status: Buffer } {
  const code = codes[error.errno] ?? Code.FAILED_PRECONDITION;
  const message = shorten(error.message);
  return { code, message, status: encodeStatus(code, message, error, room) };
}

export function toStatus(error: ErrnoError): StatusObject {
  const { code, message: details, status } = statusOf(error);
  const metadata = new Metadata();
  metadata.set('errno', error.errno);
  metadata.set('grpc-status-details-bin', status);
  return { code, details, metadata };
}

function shorten(message: string): string {
  // Through UTF-8, since encodeURI throws on half a surrogate pair.
  const cut = (length: number): string => Buffer.from(message.slice(0, length)).toString();
  let length = Math.min(message.length, MAX_MESSAGE);
  while (encodeURI(cut(length)).length > MAX_MESSAGE) length = Math.floor(length * 0.9);
  return length === message.length ? cut(length) : `${cut(length)}…`;
}
