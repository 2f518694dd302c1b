import type { Driver } from './driver.js';
import { isp } from './isp/index.js';
import { minimal } from './minimal/index.js';
import { vivid } from './vivid/index.js';
import { webcam } from './webcam/index.js';

export const builtInDrivers: readonly Driver[] = [isp, minimal, vivid, webcam];
