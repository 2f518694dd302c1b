// What an unmodified program waits for under `v4l2d run`, against the first release and against a bare bridge.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { commandOf } from '../../test/support/package.js';
import { metricsOf } from '../../test/support/http.js';
import { cli, kernel, output, scratch } from '../../test/support/programs.js';
import { builtRelease, releases } from '../../test/support/releases.js';
import { serve } from '../../test/support/server.js';
import { compileProgram } from '../../test/system/bridge/linux.js';
import { built, cpuSeconds, frameFile, medians, peers, withBareHttp2 } from '../harness.js';

const [release] = releases;
const CALLS = 5000;

const LISTING = '-- v4l2-ctl --all --list-formats-ext';
const FIRST_FRAME = '-- gst-launch-1.0 -q v4l2src num-buffers=1 ! fakesink';

// With it, every Node process first reads certificates, which would flatter the ratios to `node -e 0`.
delete process.env.NODE_EXTRA_CA_CERTS;

const socket = join(scratch(), 'socket');
const node = (...args) => output(process.execPath, args);
const bareBridge = (how, ...command) => [join(peers, 'bridge.js'), socket, how, ...command];

async function milliseconds(work) {
  const since = performance.now();
  await work();
  return performance.now() - since;
}

/** Measures our command, the release's and the floor in turn. The first run builds a library, and is not counted. */
async function againstRelease({ work, unit, timesBetter, rounds = 5 }, measure, measureFloor) {
  const released = commandOf(builtRelease(release));
  for (const command of [cli, released]) await node(command, 'run', '--', 'true');
  const contenders = { ours: () => measure(cli), theirs: () => measure(released), floor: measureFloor };
  const { ours, theirs, floor } = await medians(contenders, rounds);
  return [
    { work, unit, ours, peer: `release ${release.version}`, theirs, timesBetter },
    { work, unit, ours, peer: 'floor', theirs: floor },
  ];
}

/** How many calls a command line makes on the nodes of a profile. */
async function callsOf(profile, line) {
  const server = await serve(['--http', '127.0.0.1:0']);
  try {
    await node(cli, 'run', '--server', server.address, '--profile', profile, ...line.split(' '));
    const metrics = Object.entries(await metricsOf(server.log.find(({ http }) => http).http));
    return metrics.reduce((sum, [name, count]) => (name.startsWith('v4l2d_calls_total') ? sum + count : sum), 0);
  } finally {
    await server.stop();
  }
}

/** Of a Node process that streams for eight seconds. */
async function percentOfCore(args) {
  const child = spawn(process.execPath, args, { stdio: 'ignore' });
  const ended = once(child, 'close');
  await sleep(2000);
  const before = cpuSeconds(child);
  await sleep(5000);
  const used = cpuSeconds(child) - before;
  const [status] = await ended;
  if (status !== 0) throw new Error(`the stream ended with ${status}`);
  return (100 * used) / 5;
}

export async function programs() {
  const [grab, caller] = [await compileProgram('grab'), await built('caller')];
  process.env.PATH = (await output(join(kernel, 'v4l-utils'))).trim() + delimiter + process.env.PATH;
  const ioctl = async (command, ...flags) => Number(await node(command, 'run', ...flags, '--', grab, 'ioctl', CALLS));
  const roundTrip = async (how) => Number(await node(...bareBridge(how, caller, socket, CALLS)));
  const whole = (line) => (command) => milliseconds(() => node(command, 'run', ...line.split(' ')));
  const bareWhole = (script) => () => milliseconds(() => node(...bareBridge('echo', 'sh', '-c', script)));
  const [listing, firstFrame] = [await callsOf('vivid', LISTING), await callsOf('webcam', FIRST_FRAME)];

  async function remote(command) {
    const server = await serve([], { command });
    return ioctl(command, '--server', server.address).finally(() => server.stop());
  }

  return [
    await againstRelease({ work: 'G_FMT under `run`, private server', unit: 'µs', timesBetter: 7 }, ioctl, () =>
      roundTrip('echo'),
    ),
    await againstRelease({ work: 'G_FMT under `run --server`', unit: 'µs', timesBetter: 2.5 }, remote, () =>
      withBareHttp2(frameFile(Buffer.alloc(1)), ({ port }) => roundTrip(port)),
    ),
    await againstRelease(
      { work: '`v4l2-ctl --all --list-formats-ext` on `vivid`', unit: 'ms', timesBetter: 7 },
      whole(`--profile vivid ${LISTING}`),
      bareWhole(`'${caller}' '${socket}' ${listing}`),
    ),
    await againstRelease(
      { work: "GStreamer's v4l2src, to its first frame", unit: 'ms', timesBetter: 4, rounds: 7 },
      whole(FIRST_FRAME),
      bareWhole(`'${caller}' '${socket}' ${firstFrame} && gst-launch-1.0 -q videotestsrc num-buffers=1 ! fakesink`),
    ),
    await againstRelease(
      { work: 'CPU for 1080p30 YUYV under `run`', unit: '% of a core', timesBetter: 3, rounds: 3 },
      (command) => percentOfCore([command, 'run', '--', grab, 240, 1920, 1080]),
      () => percentOfCore(bareBridge('frames', caller, socket, 3 * 240)),
    ),
  ].flat();
}

export async function starting() {
  const timed =
    (...args) =>
    () =>
      milliseconds(() => node(...args));
  const { run, capture, released, floor, empty } = await medians(
    {
      run: timed(cli, 'run', '--', 'true'),
      capture: timed(cli, 'capture', '--output', join(scratch(), 'frame.raw')),
      released: timed(commandOf(builtRelease(release)), 'run', '--', 'true'),
      floor: timed(...bareBridge('echo', 'true')),
      empty: timed('-e', '0'),
    },
    21,
  );
  const running = { work: '`v4l2d run -- true`', unit: 'ms', ours: run };
  const capturing = { work: '`v4l2d capture` of one frame', unit: 'ms', ours: capture };
  return [
    { ...running, peer: '`node -e 0`', theirs: empty, atMost: 3 },
    { ...running, peer: `release ${release.version}`, theirs: released },
    { ...running, peer: 'floor', theirs: floor },
    { ...capturing, peer: '`node -e 0`', theirs: empty, atMost: 3 },
    { ...capturing, peer: 'floor', theirs: floor },
  ];
}
