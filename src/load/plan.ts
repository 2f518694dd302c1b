import type { ClientOptions } from '../client/client.js';
import type { CaptureRequest } from '../gen/v4l2d/v1/capture.js';
import type { IoctlName } from '../protocol/ioctls.js';

/** What one stream, or one caller of ioctls, is to do. */
export interface StreamPlan {
  readonly index: number;
  readonly request: Partial<CaptureRequest>;
  /** How long after the start of the run it opens. */
  readonly startMs: number;
  /** How long it sleeps after each frame. */
  readonly pauseMs: number;
}

/** One run. It is plain data, since each worker thread gets a copy with its share of the streams. */
export interface LoadPlan {
  readonly address: string;
  readonly clientOptions: ClientOptions;
  readonly streams: readonly StreamPlan[];
  /** From when every stream has started. */
  readonly durationMs: number;
  readonly workers: number;
  readonly streamsPerConnection: number;
  /** Each stream closes and opens again after this long. */
  readonly churnMs: number | undefined;
  /** Calls this over and over, in place of streaming. */
  readonly ioctl: IoctlName | undefined;
  readonly checkStamps: boolean;
  /** Frames have no schedule, so latency counts from when they were sent. */
  readonly unpaced: boolean;
  /** `auto` is `shared` where the first frame's times look like one clock's. */
  readonly clocks: 'shared' | 'estimated' | 'auto';
}
