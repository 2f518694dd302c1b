import type { Driver } from './driver.js';
import { hdmi } from './hdmi/index.js';
import { isp } from './isp/index.js';
import { loopback } from './loopback/index.js';
import { minimal } from './minimal/index.js';
import { scaler } from './scaler/index.js';
import { sdr } from './sdr/index.js';
import { tvStick } from './tv-stick/index.js';
import { vivid } from './vivid/index.js';
import { webcam } from './webcam/index.js';

export const builtInDrivers: readonly Driver[] = [hdmi, isp, loopback, minimal, scaler, sdr, tvStick, vivid, webcam];
