import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { root } from './programs.js';

export const builtInProfiles = readdirSync(join(root, 'profiles')).map((file) => parse(file).name);

/** system/bridge/compliance.test.js runs v4l2-compliance on /dev/video0 of these. */
export const CAMERA_PROFILES = ['webcam', 'uvc', 'minimal', 'vivid'];
