import { checkLimit, type Limits } from './limits.js';

/** The server's limits that hardware must keep to. */
export class DeviceLimits {
  constructor(private readonly limits: Limits) {}

  /** The most pixels on a side of a picture. */
  get pictureSize(): number {
    return this.limits.pictureSize;
  }

  /** Refuses a picture with a side that is too long. */
  checkPicture({ width = 0, height = 0 }: { width?: number; height?: number }): void {
    checkLimit(this.limits, 'pictureSize', Math.max(width, height));
  }

  /** Refuses a media graph with too many entities. */
  checkGraph(entities: number): void {
    checkLimit(this.limits, 'graphSize', entities);
  }
}

/** The rig's buffer memory, for frames that a driver keeps outside its queues. */
export interface MemoryBudget {
  /** Throws ENOMEM, and takes nothing, if there is not that much left. */
  take(bytes: number): void;
  give(bytes: number): void;
}
