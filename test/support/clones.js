// `v4l2d clone`, without the start of a process for each text.
import { readFileSync } from 'node:fs';
import { checkClone } from '../../dist/lab/clone/check/index.js';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { reportOf } from '../../dist/lab/clone/output.js';
import { fileWith } from './pictures.js';

/** Resolves to the clone's YAML, the path of a file that holds it, and the lines of the report. */
export async function cloneFile(file) {
  const cloned = cloneCamera(readFileSync(file));
  await checkClone(cloned);
  const yaml = cloned.profile;
  return { yaml, profile: fileWith('clone.yaml', yaml), report: reportOf(cloned) };
}
