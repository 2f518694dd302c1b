// Servers and rigs for tests, over real sockets.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, startServer } from '../../dist/index.js';
import { cli } from './programs.js';

/** Set by test/system/transports.test.js, which runs suites again without gRPC. */
const isDirect = process.env.TEST_TRANSPORT === 'direct';

/**
 * Gives the enclosing suite a server in this process. The result has `address`, `server` and `client` while the suite
 * runs. Its `rig` and `camera` make rigs that are deleted after each test.
 */
export function useServer(options = {}) {
  const rigs = [];
  const lab = {
    async rig(description) {
      const rig = await lab.client.createRig(description);
      rigs.push(rig);
      return rig;
    },
    /** One device, opened at /dev/video0. `device` is a profile's name, or an entry of `devices`. */
    async camera(device = 'webcam', clock = 'manual') {
      const entry = typeof device === 'string' ? { profile: device } : { profile: 'webcam', ...device };
      const rig = await lab.rig({ clock, devices: [entry] });
      return { rig, camera: await rig.open('/dev/video0', { label: 'first' }) };
    },
  };
  before(async () => {
    lab.server = await startServer(typeof options === 'function' ? options() : options);
    lab.address = lab.server.address;
    lab.client = new Client(lab.address, { session: isDirect ? lab.server.connect() : undefined });
  });
  afterEach(() => Promise.all(rigs.splice(0).map((rig) => rig.delete())));
  after(async () => {
    lab.client.close();
    await lab.server.close();
  });
  return lab;
}

/** Starts `v4l2d serve` on a free port. Resolves to { address, child, log, stop }; `log` collects its JSON lines. */
export async function serve(args = [], { command = cli, prefix = [], ...options } = {}) {
  const [program, ...words] = [...prefix, process.execPath, command, 'serve', '--listen', '127.0.0.1:0', ...args];
  const child = spawn(program, words, {
    stdio: ['ignore', 'pipe', 'inherit'],
    ...options,
  });
  const exited = once(child, 'close');
  const log = [];
  const address = await new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).on('line', (line) => {
      log.push(JSON.parse(line));
      if (log.at(-1).msg === 'listening') resolve(log.at(-1).address);
    });
    exited.then(([status]) => reject(new Error(`serve ended with ${status}`)));
  });
  const stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    return (await exited)[0];
  };
  return { address, child, log, stop };
}

/** Asks again until `check` gives something true, and returns that. */
export async function until(check, milliseconds = 15_000) {
  for (const deadline = Date.now() + milliseconds; Date.now() < deadline; await sleep(5)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`never came true: ${check}`);
}

/** Resolves once the server has `count` calls of this name in progress on a rig. */
export function inCall(rig, name, count = 1) {
  const calls = async () => (await rig.state()).nodes.flatMap((node) => node.handles).flatMap((handle) => handle.calls);
  return until(async () => (await calls()).filter((call) => call === name).length >= count);
}

/** Starts a call whose outcome is read later: resolves to its result, or to its errno. */
export function outcome(promise) {
  return promise.catch((error) => error.errno ?? Promise.reject(error));
}

/** The results of an ENUM ioctl, from index 0 up to its EINVAL. */
export async function enumerate(camera, name, argument) {
  const entries = [];
  for (let entry; (entry = await outcome(camera.ioctl(name, { ...argument, index: entries.length }))) !== 'EINVAL';)
    entries.push(entry);
  return entries;
}
