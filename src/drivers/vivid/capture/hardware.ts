import type { ControlSet } from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import type { VideoOutput } from '../output/video.js';
import type { Formats } from './formats.js';
import type { Inputs } from './inputs.js';

/** What a stream's pictures depend on. */
export interface Hardware {
  readonly chassis: Chassis;
  readonly controls: ControlSet;
  readonly inputs: Inputs;
  readonly formats: Formats;
  readonly output: VideoOutput;
  readonly isReceivingOutput: boolean;
  /** Of a control. 0 if the card lacks it. */
  value(id: number): number;
}
