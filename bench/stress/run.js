// npm run stress [-- NAME...]: long runs that show a server safe to share. See docs/limits.md.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../dist/client/index.js';
import { pixelFormats } from '../../dist/imaging/index.js';
import { many } from '../../test/support/mistakes.js';
import { until } from '../../test/support/server.js';
import { median, residentMb, withOurs } from '../harness.js';
import { costs, growth } from './growth.js';
import { mix, rows } from './mistakes.js';

const start = (kind, address) =>
  spawn(process.execPath, [join(import.meta.dirname, 'client.js'), kind, address], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });

async function kill(child) {
  assert.equal(child.exitCode, null, 'a client failed');
  child.kill('SIGKILL');
  await once(child, 'close');
}

const withClient = (use, args) =>
  withOurs(async (server) => {
    const client = new Client(server.address);
    return use(client, server).finally(() => client.close());
  }, args);

const soak = () =>
  withClient(async (client, { address, child }) => {
    const clients = Array.from({ length: 5 }, () => start('churn', address));
    const levels = [];
    let kills = 0;
    for (const began = Date.now(); Date.now() - began < 600_000; await sleep(1000)) {
      levels.push({ second: (Date.now() - began) / 1000, megabytes: residentMb(child) });
      if (Math.random() > 0.2) continue;
      await kill(clients.splice(Math.floor(Math.random() * 5), 1, start('churn', address))[0]);
      kills++;
    }
    await Promise.all(clients.map(kill));
    const rigs = async () => (await client.rpc.lab.listRigs()).rigs;
    const at = (end) =>
      median(levels.filter(({ second }) => second <= end && second > end - 20).map(({ megabytes }) => megabytes));
    console.log(
      `soak: ${kills} clients killed; MB by minute: ${[1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map((minute) => at(minute * 60).toFixed(0)).join(' ')}`,
    );
    // What a client made just before it was killed goes with its lease.
    await until(async () => (await rigs()).length === 1, 60_000);
    assert.equal((await rigs())[0].handles, 0);
    assert.ok(at(600) <= 1.1 * at(120));
  });

const neighbours = () =>
  withClient(async (client, { address }) => {
    const others = ['flood', 'deaf', 'greedy'].map((kind) => start(kind, address));
    let outcomes = '';
    others[2].stdout.on('data', (text) => (outcomes += text));
    const answered = () => outcomes.split('\n').length - 1;
    let [frames, last] = [0, 0];
    try {
      for await (const { sequence } of client.capture('webcam')) {
        [frames, last] = [frames + 1, sequence];
        if (answered() >= pixelFormats.filter(({ kind }) => kind !== 'opaque').length && last >= 900) break;
      }
    } finally {
      await Promise.all(others.map(kill));
    }
    const lost = last + 1 - frames;
    console.log(
      `neighbours: ${lost} of ${last + 1} frames lost; ${outcomes.match(/served/g)?.length} of ${answered()} requests for 8K served`,
    );
    assert.ok(lost < (last + 1) / 100);
  });

/** Poll with a request that is already encoded, so that our own work on it is not timed. */
const pollOf = (bytes) => ({
  name: '/v4l2d.v1.FileService/Poll',
  requestType: { fromPartial: () => ({}), encode: () => ({ finish: () => bytes }) },
  responseType: { decode: () => ({}) },
});

/** A server with the memory limits that a 512 MiB container gives it, which must itself stay under that. */
const refusals = () =>
  withClient(
    async (client, { child }) => {
      const webcam = (size) => ({ profile: { driver: 'webcam', formats: [{ fourcc: 'RGB3', sizes: [{ size }] }] } });
      const inputs = {
        'buffer memory': async () =>
          (await (await client.createRig({ devices: [webcam('8192x8192')] })).open()).requestBuffers(32),
        'one huge buffer': async () =>
          (await client.open()).ioctl('CREATE_BUFS', {
            count: 1,
            memory: 1,
            format: { type: 1, pix: { sizeImage: 0xffffffff } },
          }),
        'picture size': () => client.createRig({ devices: [webcam('99999x99999')] }),
        message: () => client.rpc.lab.upload({ data: Buffer.alloc(100 << 20) }),
        upload: () => client.rpc.lab.upload({ totalSize: 1n << 40n }),
        'file size': () => client.rpc.lab.createRig({ text: Buffer.alloc(4e6, '#') }),
        depth: () => client.rpc.lab.createRig({ text: Buffer.alloc(250_000, '[') }),
        aliases: () => client.rpc.lab.createRig({ text: Buffer.from(`a: &a x\nb: [${'*a,'.repeat(80_000)}]`) }),
        devices: () =>
          client.rpc.lab.createRig({ text: Buffer.from(`devices:\n${'- profile: isp\n'.repeat(16_000)}`) }),
        graph: () =>
          client.createRig({
            devices: [
              { profile: { driver: 'isp', entities: many(3000, (index) => ({ kind: 'lens', name: `L${index}` })) } },
            ],
          }),
        'two million poll targets': () => client.rpc.calls.unary(pollOf(Buffer.alloc(4e6, '0a00', 'hex')), {}),
      };
      let slowest = ['', 0];
      for (const [name, send] of Object.entries(inputs)) {
        const since = performance.now();
        await assert.rejects(send(), { message: /--max-|larger than max/ }, name);
        if (performance.now() - since > slowest[1]) slowest = [name, performance.now() - since];
        assert.equal((await client.rig().devices()).length, 1);
      }
      const peak = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;
      console.log(
        `refusals: the slowest (${slowest[0]}) took ${slowest[1].toFixed(0)} ms; peak memory ${peak.toFixed(0)} MiB`,
      );
      assert.ok(slowest[1] < 1000 && peak < 512);
    },
    ['--max-memory', '256Mi', '--max-total-devices', '1024'],
  );

const all = { ...rows, refusals, growth, costs, neighbours, mix, soak };
const asked = process.argv.slice(2).flatMap((name) => (name === 'rows' ? Object.keys(rows) : name));
for (const name of asked.length > 0 ? asked : Object.keys(all)) {
  assert.ok(Object.hasOwn(all, name), `the runs are: rows, ${Object.keys(all).join(', ')}`);
  await all[name]().catch((error) => {
    console.error(`${name} failed: ${error.message}`);
    process.exitCode = 1;
  });
}
