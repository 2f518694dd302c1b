import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { root } from './programs.js';

export const builtInProfiles = readdirSync(join(root, 'profiles')).map((file) => parse(file).name);

/** Those that need no ffmpeg. test/system/codec has the same checks for the other. */
export const plainProfiles = builtInProfiles.filter((name) => name !== 'codec');

/** system/bridge/compliance.test.js runs v4l2-compliance on /dev/video0 of these. */
export const CAMERA_PROFILES = ['webcam', 'uvc', 'minimal', 'vivid'];
