import type { Driver } from './driver.js';
import { minimal } from './minimal/index.js';
import { webcam } from './webcam/index.js';

export const builtInDrivers: readonly Driver[] = [minimal, webcam];
