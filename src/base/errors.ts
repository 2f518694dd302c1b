import type { DeepPartial, ErrorDetail } from '../gen/v4l2d/v1/error.js';
import { errnos, type Errno } from '../uapi/errno.js';

export interface ErrnoOptions {
  /** A finer cause for programs, such as `WRONG_INSTANCE` or `LIMIT`. It defaults to the errno. */
  reason?: string;
  /** What Linux returns along with the error. */
  details?: DeepPartial<ErrorDetail>;
  /** The call that failed, such as `S_FMT on /dev/video0`. */
  context?: string;
  cause?: unknown;
}

/** A call that failed as it would on Linux. The message reads `EBUSY: S_FMT on /dev/video0: why`. */
export class ErrnoError extends Error {
  override readonly name = 'ErrnoError';
  readonly reason: string;
  readonly details: DeepPartial<ErrorDetail>;
  readonly context: string | undefined;

  constructor(
    readonly errno: Errno,
    readonly explanation: string,
    { reason, details, context, cause }: ErrnoOptions = {},
  ) {
    super(`${errno}: ${context ? `${context}: ` : ''}${explanation}`, cause === undefined ? undefined : { cause });
    this.reason = reason ?? errno;
    this.details = details ?? {};
    this.context = context;
  }

  /** Linux's number for the errno. */
  get number(): number {
    return errnos[this.errno];
  }

  /** The same error, with other options. */
  with(options: ErrnoOptions): ErrnoError {
    const { reason, details, context, cause } = this;
    return new ErrnoError(this.errno, this.explanation, { reason, details, context, cause, ...options });
  }

  /** Turns anything thrown into an ErrnoError. What was not one is a bug, and becomes EIO with the reason `INTERNAL`. */
  static from(thrown: unknown): ErrnoError {
    if (thrown instanceof ErrnoError) return thrown;
    return new ErrnoError('EIO', messageOf(thrown), { reason: 'INTERNAL', cause: thrown });
  }
}

export function hasErrno(thrown: unknown, ...names: Errno[]): thrown is ErrnoError {
  return thrown instanceof ErrnoError && names.includes(thrown.errno);
}

/** Whether it is a refusal by one of the server's limits, which must reach the client as such. */
export function isLimit(thrown: unknown): thrown is ErrnoError {
  return thrown instanceof ErrnoError && thrown.reason === 'LIMIT';
}

export function messageOf(thrown: unknown): string {
  try {
    return String(thrown instanceof Error ? thrown.message : thrown);
  } catch {
    return 'something with no text was thrown';
  }
}

/** A user's text, made safe and short for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
