import type { Driver } from '../../driver-kit/driver.js';
import { hdmi } from '../../drivers/hdmi/index.js';
import { isp } from '../../drivers/isp/index.js';
import { loopback } from '../../drivers/loopback/index.js';
import { minimal } from '../../drivers/minimal/index.js';
import { scaler } from '../../drivers/scaler/index.js';
import { sdr } from '../../drivers/sdr/index.js';
import { tvStick } from '../../drivers/tv-stick/index.js';
import { vivid } from '../../drivers/vivid/index.js';
import { webcam } from '../../drivers/webcam/index.js';

export const builtInDrivers: readonly Driver[] = [hdmi, isp, loopback, minimal, scaler, sdr, tvStick, vivid, webcam];
