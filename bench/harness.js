// What the rows of the benchmark share: building and starting peers, and taking medians.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { CaptureRequest, CaptureResponse } from '../dist/gen/v4l2d/v1/capture.js';
import { output, scratch, tools } from '../test/support/programs.js';
import { serve } from '../test/support/server.js';

export const CAPTURE = '/v4l2d.v1.CaptureService/Capture';
export const FULL_HD = { width: 1920, height: 1080 };
export const FULL_HD_BYTES = 1920 * 1080 * 2;
export const settings = { seconds: 3, rounds: 3 };

export const peers = join(import.meta.dirname, 'peers');

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Measures each in turn, round after round, so that a change in the machine's load falls on all alike. */
export async function medians(contenders, rounds = settings.rounds) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of Object.entries(contenders)) samples[name].push(await measure());
  }
  return Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, median(values)]));
}

/** How many times a second a program does `count` things, without its start-up, which a run of one shows. */
export async function ratePast(start, count) {
  const time = async (amount) => {
    const since = performance.now();
    await start(amount);
    return (performance.now() - since) / 1000;
  };
  const startUp = await time(1);
  return (count - 1) / ((await time(count)) - startUp);
}

export async function built(name) {
  const [source, program] = [join(peers, `${name}.cc`), join(tools, `bench-${name}`)];
  if ((statSync(program, { throwIfNoEntry: false })?.mtimeMs ?? 0) < statSync(source).mtimeMs) {
    mkdirSync(tools, { recursive: true });
    const libraries = (await output('pkg-config', ['--libs', 'grpc++'])).trim().split(/\s+/);
    await output('g++', ['-O2', '-std=c++17', '-Wall', '-Wextra', '-Werror', source, '-o', program, ...libraries]);
  }
  return program;
}

/** Runs the C++ client. Unless `mayFail`, a failed call is an error. */
export async function cppClient(args, { mayFail = false } = {}) {
  const result = JSON.parse(await output(await built('client'), args.map(String)));
  if (result.failures > 0 && !mayFail)
    throw new Error(`the C++ client had ${result.failures} failures: ${args.join(' ')}`);
  return result;
}

export const hex = (type, message) => Buffer.from(type.encode(type.fromPartial(message)).finish()).toString('hex');
export const captureHex = (request) => hex(CaptureRequest, { profile: 'webcam', ...request });

export function messageFile(bytes) {
  const path = join(scratch(), 'message');
  writeFileSync(path, bytes);
  return path;
}

/** A file with one whole frame as a response of Capture. Its number and time take all the room that they can. */
export function frameFile(data) {
  const chunk = {
    buffer: { sequence: 0xffffffff, timestampNs: (1n << 62n) + 1n },
    total: data.length,
    last: true,
    data,
  };
  return messageFile(CaptureResponse.encode(CaptureResponse.fromPartial({ chunk })).finish());
}

async function withPeer(command, args, use) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const [port] = await once(createInterface({ input: child.stdout }), 'line');
  try {
    return await use({ port, address: `127.0.0.1:${port}`, child });
  } finally {
    child.kill('SIGKILL');
    await once(child, 'close');
  }
}

export const withBareJs = (file, use) => withPeer(process.execPath, [join(peers, 'server.js'), file], use);
export const withBareHttp2 = (file, use) => withPeer(process.execPath, [join(peers, 'http2.js'), file], use);
export const withBareCpp = async (args, use) => withPeer(await built('server'), args, use);

export async function withOurs(use, args = []) {
  const server = await serve(args);
  return use(server).finally(() => server.stop());
}

/** A process's resident memory, in MB. */
export function residentMb({ pid }) {
  return (Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}

/** The CPU time that a process has used, in seconds. Linux counts it in hundredths. */
export function cpuSeconds({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}
