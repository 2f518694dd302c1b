// Makes seeded random calls on real Linux and on us, and prints where they differ. See docs/conformance.md.
//   npm run conformance:ioctls -- [--first SEED] [--seeds N] [--show] [--record N] [NODE...]
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import * as random from '../test/kernel/random/compare.js';
import { nodes } from '../test/kernel/random/nodes.js';
import { serve } from '../test/support/server.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    first: { type: 'string', default: '1' },
    seeds: { type: 'string', default: '300' },
    show: { type: 'boolean' },
    record: { type: 'string' },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(nodes, name));
if (unknown) throw new Error(`there is no node ${unknown}; there are ${Object.keys(nodes).join(', ')}`);

const range = { first: Number(values.first), seeds: Number(values.seeds), steps: random.STEPS };
const program = await random.compileProgram();
// vivid's largest pictures are past a server's usual limit.
const server = await serve(['--max-picture-size', '16384']);
process.once('exit', () => server.child.kill());

for (const name of positionals.length > 0 ? positionals : Object.keys(nodes)) {
  const linux = await random.onLinux(program, name, range);
  const ours = await random.onOurs(program, name, range, { server: server.address, timeout: 0 });
  let differing = 0;
  for (const [seed, lines] of linux) {
    const found = random.differenceOf(lines, ours.get(seed));
    if (values.show) console.log(lines.slice(0, found?.step).join('\n'));
    if (!found) continue;
    differing++;
    console.log(`${name}, seed ${seed}, line ${found.step + 1}\n  linux: ${found.linux}\n  v4l2d: ${found.ours}`);
  }
  console.log(`${name}: ${differing} of ${linux.size} seeds differ`);
  if (differing > 0) process.exitCode = 1;
  if (values.record) record(name, [...linux].slice(0, Number(values.record)));
}

await server.stop();

function record(name, seeds) {
  const recording = JSON.parse(readFileSync(random.recordingPath, 'utf8'));
  recording[name] = Object.fromEntries(seeds.map(([seed, lines]) => [seed, random.digestOf(lines)]));
  writeFileSync(random.recordingPath, `${JSON.stringify(recording, undefined, 2)}\n`);
}
