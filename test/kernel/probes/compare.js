// Each probe prints `step: answer` lines. Its first comments say which profiles and arguments it takes here and on
// Linux, and which module it loads there. PROBE.expected holds Linux's answers. Steps that match a pattern in
// `not-compared` are left out.
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cli, kernel, output, scratch, v4l2d } from '../../support/programs.js';
import { compile, linuxHeaders } from '../../support/v4l-utils.js';

/** Four cards: single-planar, multi-planar, HDMI, and TV with an output, VBI, radio and SDR. */
const VIVID =
  'n_devs=4 node_types=0x1,0x1,0x1,0x2013d num_inputs=3,3,1,1 input_types=0x24,0x24,3,1 ' +
  'multiplanar=1,2,1,1 num_outputs=1,1,1,1 output_types=0,0,0,0';

const pathOf = (file) => join(import.meta.dirname, file);
const read = (file) => readFileSync(pathOf(file), 'utf8');

export const probes = readdirSync(import.meta.dirname).flatMap((file) => /^(.*)\.c$/.exec(file)?.[1] ?? []);

export function compileProbe(name) {
  return compile(pathOf(`${name}.c`), ['-w', '-pthread', '-isystem', linuxHeaders()]);
}

/** Asks Linux again, and writes PROBE.expected. */
export async function record(name, program) {
  let text = '';
  const [load] = runsOf(name, 'load');
  const options = load ? ['--load', load.join(' ')] : ['--vivid', VIVID];
  for (const args of runsOf(name, 'linux')) text += await output(join(kernel, 'run'), [...options, program, ...args]);
  writeFileSync(pathOf(`${name}.expected`), text);
}

/** Resolves to a line for each step whose answer is not Linux's. `intercept` is a value of `run --intercept`. */
export async function differences(name, program, intercept) {
  const bin = scratch();
  symlinkSync(cli, join(bin, 'v4l2d'));
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
  const runs = runsOf(name, 'ours').map(async (words) => {
    const split = words.indexOf('--');
    const profiles = words.slice(0, split).map((profile) => `--profile=${profile}`);
    const args = ['run', `--intercept=${intercept}`, ...profiles, '--', program, ...words.slice(split + 1)];
    const { stdout, stderr } = await v4l2d(args, { env, timeout: 150_000 });
    return stdout + stderr;
  });
  const ours = answersIn((await Promise.all(runs)).join(''));
  const skipped = read('not-compared')
    .match(/^[^#\n].*/gm)
    .map((pattern) => new RegExp(`^${pattern}`));
  return [...answersIn(read(`${name}.expected`))]
    .filter(([step, answer]) => ours.get(step) !== answer && !skipped.some((each) => each.test(`${name} ${step}`)))
    .map(([step, answer]) => `${step}: Linux ${answer} | ours ${ours.get(step)}`);
}

function runsOf(name, side) {
  const lines = [...read(`${name}.c`).matchAll(new RegExp(`^// ${side}: (.*)`, 'gm'))];
  return lines.map(([, line]) => [...line.matchAll(/'(.*?)'|\S+/g)].map(([word, quoted]) => quoted ?? word));
}

/** A step that comes again gets a prime. */
function answersIn(text) {
  const answers = new Map();
  for (const line of text.split('\n').filter(Boolean)) {
    let [, step = '', answer] = /^(?:(.*): )?(.*)$/s.exec(line);
    while (answers.has(step)) step += "'";
    answers.set(step, answer);
  }
  return answers;
}
