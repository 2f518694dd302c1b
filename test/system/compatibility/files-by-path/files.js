// A rig whose profiles and footage are files beside it, which a client must send to the server.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../../support/programs.js';

/** One frame of one luma. */
const clip = (width, height, luma) =>
  Buffer.concat([
    Buffer.from(`YUV4MPEG2 W${width} H${height} F30:1 C420jpeg\nFRAME\n`),
    Buffer.alloc(width * height, luma),
    Buffer.alloc((width * height) / 2, 128),
  ]);

/** Returns the arguments of the programs beside this file, and the lines that they must give. */
export function writeRigFiles() {
  const folder = scratch();
  const files = {
    'rig.yaml': `clock: unpaced
devices:
  - { profile: ./cameras/door.yaml, source: { file: clips/small.y4m } }
  - { profile: minimal, source: { file: clips/large.y4m } }
`,
    'cameras/door.yaml': '{ extends: ./base.yaml, card: Door }',
    'cameras/base.yaml': 'extends: minimal',
    'cameras/yard.yaml': '{ extends: ./base.yaml, card: Yard }',
    'clips/small.y4m': clip(64, 48, 80),
    // More than one message of an upload.
    'clips/large.y4m': clip(1920, 1080, 160),
  };
  for (const name of ['cameras', 'clips']) mkdirSync(join(folder, name));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return {
    args: [join(folder, 'rig.yaml'), join(folder, 'cameras/yard.yaml')],
    // The last has the default pattern, whose first bar is white.
    lines: ['Door 80', 'Minimal Camera 160', 'Yard 235'],
  };
}
