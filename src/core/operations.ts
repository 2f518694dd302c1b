import type { DeepPartial } from '../gen/v4l2d/v1/video.js';
import type { IoctlArgument, IoctlName, IoctlResult } from '../protocol/ioctls.js';
import type { Call } from './call.js';

/** What a handler leaves out of its result reads as zero. */
export type HandlerResult<N extends IoctlName> = keyof IoctlResult<N> extends never
  ? void
  : DeepPartial<IoctlResult<N>>;

/** Runs with the ioctl's lock held, and fails by throwing an ErrnoError. */
export type Handler<N extends IoctlName> = (
  argument: IoctlArgument<N>,
  call: Call,
) => HandlerResult<N> | Promise<HandlerResult<N>>;

export type Operations = { [N in IoctlName]?: Handler<N> };
