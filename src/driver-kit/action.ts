import type { z } from 'zod';

/** What JSON can hold. */
export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };

/** Something that a person in the lab does to a device, through `rig.act` or `v4l2d act`. */
export interface Action<Arguments = unknown> {
  /** One line, for `v4l2d act`. */
  readonly description: string;
  /** Its arguments, as a `z.strictObject`. */
  readonly schema: z.ZodType<Arguments>;
  /**
   * The caller gets what it returns, or what it throws. The driver's other actions wait for it, as does the reply to
   * an unplug, so it must not wait for the rig's clock. `remove` may be called while it waits.
   */
  run(given: Arguments): Json | void | Promise<Json | void>;
}

/** Gives `run` the type of its arguments. */
export function defineAction<Arguments>(action: Action<Arguments>): Action<Arguments> {
  return action;
}
