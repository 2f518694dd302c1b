// Runs the same programs on real Linux and on us, and prints where they differ. See docs/conformance.md.
//   npm run conformance -- [--first SEED] [--seeds N] [--steps N] [--record]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { compileProbe, probes, record } from '../test/kernel/probes/compare.js';
import { kernel, output } from '../test/support/programs.js';
import { outputUnder } from '../test/support/v4l-utils.js';
import { compileProgram, differences, recording } from '../test/system/bridge/linux.js';

const { values } = parseArgs({
  options: {
    first: { type: 'string', default: '1' },
    seeds: { type: 'string', default: '300' },
    steps: { type: 'string', default: '60' },
    record: { type: 'boolean' },
  },
});
const onLinux = (...command) => output(join(kernel, 'run'), command);

const scenes = await onLinux(await compileProgram('scenes'));
console.log(`scenes that hold on Linux: ${scenes.trim().split('\n').join(', ')}`);

if (values.record) for (const name of probes) await record(name, await compileProbe(name));

const args = values.record ? recording.args : [values.first, values.seeds, values.steps];
const command = [await compileProgram('random-calls'), ...args];
const linux = await onLinux(...command);
if (values.record) writeFileSync(recording.path, linux);
const found = differences(linux, await outputUnder('vivid', command, { timeout: 0 }));
console.log([...found, `${args[1]} seeds of ${args[2]} calls: ${found.length} differ`].join('\n'));
process.exitCode = found.length > 0 ? 1 : 0;
