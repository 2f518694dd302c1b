// What an unmodified program waits for under `v4l2d run`, against the first release.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { commandOf } from '../../test/support/package.js';
import { cli, kernel, output, scratch } from '../../test/support/programs.js';
import { builtRelease, releases } from '../../test/support/releases.js';
import { serve } from '../../test/support/server.js';
import { compileProgram } from '../../test/system/bridge/linux.js';
import { cpuSeconds, medians } from '../harness.js';

const [release] = releases;
const CALLS = 5000;

const v4l2d = (command, args) => output(process.execPath, [command, ...args]);

async function milliseconds(work) {
  const since = performance.now();
  await work();
  return performance.now() - since;
}

/** Measures our command and the release's in turn. The first run of each builds its library, and is not counted. */
async function againstRelease({ work, unit, timesBetter, rounds }, measure) {
  const released = commandOf(builtRelease(release));
  for (const command of [cli, released]) await v4l2d(command, ['run', '--', 'true']);
  const { ours, theirs } = await medians({ ours: () => measure(cli), theirs: () => measure(released) }, rounds);
  return { work, unit, ours, peer: `release ${release.version}`, theirs, timesBetter };
}

export async function programs() {
  const grab = await compileProgram('grab');
  process.env.PATH = (await output(join(kernel, 'v4l-utils'))).trim() + delimiter + process.env.PATH;
  const ioctl = async (command, ...flags) =>
    Number(await v4l2d(command, ['run', ...flags, '--', grab, 'ioctl', CALLS]));
  const whole = (line) => (command) => milliseconds(() => v4l2d(command, ['run', ...line.split(' ')]));

  async function remote(command) {
    const server = await serve([], { command });
    return ioctl(command, '--server', server.address).finally(() => server.stop());
  }

  async function streaming(command) {
    const child = spawn(process.execPath, [command, 'run', '--', grab, 240, 1920, 1080], { stdio: 'ignore' });
    const ended = once(child, 'close');
    await sleep(2000);
    const before = cpuSeconds(child);
    await sleep(5000);
    const used = cpuSeconds(child) - before;
    const [status] = await ended;
    if (status !== 0) throw new Error(`the stream ended with ${status}`);
    return (100 * used) / 5;
  }

  return [
    await againstRelease({ work: 'G_FMT under `run`, private server', unit: 'µs', timesBetter: 7 }, ioctl),
    await againstRelease({ work: 'G_FMT under `run --server`', unit: 'µs', timesBetter: 2.5 }, remote),
    await againstRelease(
      { work: '`v4l2-ctl --all --list-formats-ext` on `vivid`', unit: 'ms', timesBetter: 7 },
      whole('--profile vivid -- v4l2-ctl --all --list-formats-ext'),
    ),
    await againstRelease(
      { work: "GStreamer's v4l2src, to its first frame", unit: 'ms', timesBetter: 4, rounds: 7 },
      whole('-- gst-launch-1.0 -q v4l2src num-buffers=1 ! fakesink'),
    ),
    await againstRelease({ work: 'CPU for 1080p30 YUYV under `run`', unit: '% of a core', timesBetter: 3 }, streaming),
  ];
}

export async function starting() {
  const commands = {
    '`v4l2d run -- true`': [cli, 'run', '--', 'true'],
    '`v4l2d capture` of one frame': [cli, 'capture', '--output', join(scratch(), 'frame.raw')],
    node: ['-e', '0'],
  };
  // With it, every Node process first reads certificates, which would flatter the ratios.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const timed = (args) => () => milliseconds(() => output(process.execPath, args, { env }));
  const { node, ...ours } = await medians(
    Object.fromEntries(Object.entries(commands).map(([name, args]) => [name, timed(args)])),
    21,
  );
  return Object.entries(ours).map(([work, time]) => ({
    work,
    unit: 'ms',
    ours: time,
    peer: '`node -e 0`',
    theirs: node,
    atMost: 3,
  }));
}
