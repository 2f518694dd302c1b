import type { Segments } from '../base/bytes.js';
import type { ErrnoError } from '../base/errors.js';
import type { PixFormat } from '../gen/v4l2d/v1/format.js';
import type { Handle } from './handle.js';

/** Hears what a rig's history needs besides finished calls. It changes nothing, and never throws. */
export interface Witness {
  /** A call has failed before it could begin. */
  refused(refusal: Refusal): void;
  /** A program has dequeued a captured frame, by whichever way. This is on the streaming path. */
  delivered(handle: Handle, frame: DeliveredFrame): void;
  /** The handle's stream is about to stop, or the handle to close. Its buffers are still where they were. */
  lettingGo(handle: Handle): void;
}

export interface Refusal {
  /** As the trace gives it. */
  readonly name: string;
  readonly path: string;
  /** An open has no handle yet, and so the id 0. */
  readonly handle: Pick<Handle, 'id' | 'label'>;
  readonly error: ErrnoError;
}

export interface DeliveredFrame {
  /** Of its buffer. */
  readonly index: number;
  readonly sequence: number;
  /** V4L2_BUF_FLAG_ERROR. */
  readonly isError: boolean;
  /** Undefined for what is no picture, such as metadata. */
  readonly pix: PixFormat | undefined;
  readonly planes: readonly Segments[];
}
