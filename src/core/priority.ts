import { ErrnoError } from '../base/errors.js';
import { Priority } from '../gen/v4l2d/v1/common.js';
import type { Handle } from './handle.js';

/** The priorities of the handles of a group of nodes (struct v4l2_prio_state). */
export class PriorityState {
  /** Highest first. */
  private readonly levels = new Map(
    [Priority.RECORD, Priority.INTERACTIVE, Priority.BACKGROUND].map((level) => [level, new Set<Handle>()]),
  );

  get highest(): Priority {
    for (const [level, handles] of this.levels) if (handles.size > 0) return level;
    return Priority.UNSET;
  }

  set(handle: Handle, priority: Priority): void {
    const handles = this.levels.get(priority);
    if (!handles) throw new ErrnoError('EINVAL', `${priority} is not a priority that can be set`);
    this.leave(handle);
    handles.add(handle);
    handle.priority = priority;
  }

  leave(handle: Handle): void {
    this.levels.get(handle.priority)?.delete(handle);
  }

  check(handle: Handle): void {
    const { highest } = this;
    if (handle.priority >= highest) return;
    const [holder] = this.levels.get(highest) ?? [];
    throw new ErrnoError('EBUSY', `${String(holder)} has the higher priority ${Priority[highest]}`);
  }
}
