// How fast our clients take frames and make calls.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { join as joinBytes } from '../../dist/base/bytes.js';
import { patternSource } from '../../dist/imaging/index.js';
import { cli, output, scratch } from '../../test/support/programs.js';
import { inGo, inPython } from '../../test/system/clients/toolchains.js';
import {
  CAPTURE,
  captureHex,
  cppClient,
  cpuSeconds,
  frameFile,
  FULL_HD,
  FULL_HD_BYTES,
  medians,
  peers,
  settings,
  withBareHttp2,
  withOurs,
} from '../harness.js';

const STREAMS = 1000;
const ROOMY_HEAP = '--heap-growing-percent=400';
const peer = (name) => join(peers, name);

async function cppRate(address, ...more) {
  const request = captureHex({ ...FULL_HD, pixelFormat: 'YUYV', unpaced: true });
  return (await cppClient(['stream', address, CAPTURE, request, settings.seconds, 1, ...more])).bytesPerSecond / 1e6;
}

const reader =
  (address, who, ...flags) =>
  async () =>
    Number(await output(process.execPath, [...flags, peer('reader.js'), who, address, settings.seconds]));

export async function typescript() {
  const { ours, roomy, bare, cpp } = await withOurs(({ address }) =>
    medians({
      ours: reader(address, 'ours'),
      roomy: reader(address, 'ours', ROOMY_HEAP),
      bare: reader(address, 'bare'),
      cpp: () => cppRate(address, 'join'),
    }),
  );
  const row = { work: 'our TypeScript client, whole frames', unit: 'MB/s', ours };
  return [
    { ...row, peer: 'the C++ client', theirs: cpp, atLeast: 0.6 },
    { ...row, peer: 'bare node:http2', theirs: bare },
    { ...row, work: `the same, with \`${ROOMY_HEAP}\``, ours: roomy, peer: 'the C++ client', theirs: cpp },
  ];
}

/** Starts `v4l2d load` with one worker. Its `report` rejects if a stream fails or a threshold is not met. */
function startLoad(address, flags) {
  const args = [cli, 'load', '--server', address, '--json', '--workers', '1', ...flags.split(' ')];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const report = text(child.stdout).then((json) => {
    const { failures, ...figures } = JSON.parse(json);
    if (failures.length > 0) throw new Error(`v4l2d load ${flags}: ${failures[0]}`);
    return figures;
  });
  return { child, report };
}

/** The cores that `v4l2d load` uses once all of its streams run. */
async function coresOfLoad({ address }) {
  const { seconds } = settings;
  const { child, report } = startLoad(address, `--streams ${STREAMS} --duration ${seconds + 5}s --max-drop 0.1%`);
  await sleep(5000);
  const before = cpuSeconds(child);
  await sleep(seconds * 1000);
  const used = cpuSeconds(child) - before;
  const { fps } = await report;
  if (fps < 0.99 * 30 * STREAMS) throw new Error(`v4l2d load read only ${fps} frames a second`);
  return used / seconds;
}

export async function load() {
  const flags = `--size 1920x1080 --format YUYV --fps 0 --duration ${settings.seconds}s`;
  const { ours, theirs, floor } = await withOurs(({ address }) =>
    medians({
      floor: reader(address, 'blind'),
      ours: async () => (await startLoad(address, flags).report).bytesPerSecond / 1e6,
      theirs: () => cppRate(address),
    }),
  );
  const picture = await patternSource('bars').render({ width: 640, height: 480, pixelFormat: 'MJPG' }).frame(0);
  const file = frameFile(joinBytes(picture[0]));
  const { cores } = await medians({ cores: () => withBareHttp2(file, coresOfLoad) });
  const row = { work: '`v4l2d load`, one unpaced 1080p YUYV stream', unit: 'MB/s', ours };
  return [
    { ...row, peer: 'the C++ client', theirs, atLeast: 0.6 },
    { ...row, peer: 'bare node:http2', theirs: floor },
    {
      work: `\`v4l2d load\`, ${STREAMS.toLocaleString('en')} streams of 640x480 MJPG at 30 fps`,
      unit: 'cores',
      ours: cores,
      under: 1,
    },
  ];
}

/** `run` starts a program like peers/client.py. Many short rounds keep the noise under the margin of a tenth. */
async function againstStubs(language, run) {
  const rows = [];
  for (const [kind, work, unit, scale] of [
    ['frames', 'whole frames', 'MB/s', FULL_HD_BYTES / 1e6],
    ['calls', 'G_FMT', 'calls/s', 1],
  ]) {
    const rates = await withOurs(async ({ address }) => {
      const rate = (who, seconds) => async () => scale * Number(await run([who, kind, address, seconds]));
      // Until the server's compiler has seen the hot path.
      await rate('bare', settings.seconds)();
      return medians({ ours: rate('ours', 1), theirs: rate('bare', 1) }, 2 * settings.rounds + 1);
    });
    rows.push({ work: `our ${language} client, ${work}`, unit, ...rates, peer: 'its bare stubs', atLeast: 0.9 });
  }
  return rows;
}

export const python = () =>
  againstStubs('Python', (args) => output('python', [peer('client.py'), ...args], inPython()));

export async function go() {
  const program = join(scratch(), 'client');
  await output('go', ['build', '-o', program, peer('client.go')], inGo());
  return againstStubs('Go', (args) => output(program, args));
}
