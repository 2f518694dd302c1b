import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { limitFlag, limitNames } from '../../dist/core/limits.js';
import { Cid, Client, EventType, startServer } from '../../dist/index.js';
import { cameraOf } from '../support/mistakes.js';
import { root } from '../support/programs.js';
import { inCall, outcome } from '../support/server.js';

const one = { clock: 'manual', devices: [{ profile: 'webcam' }] };
const minimals = (count) => ({ devices: Array(count).fill({ profile: 'minimal' }) });
const repeat = async (count, step) => {
  for (let index = 0; index < count; index++) await step(index);
};
const opened = async (client) => (await client.createRig(one)).open();
const upload = (client, bytes, more) => client.rpc.lab.upload({ data: Buffer.alloc(bytes), ...more });

/** For each limit: a low value, and what goes past it. */
const cases = {
  rigs: [3, (client) => repeat(3, () => client.createRig({}))],
  devices: [2, (client) => client.createRig(minimals(3))],
  totalDevices: [4, (client) => repeat(2, () => client.createRig(minimals(2)))],
  rigHandles: [2, (client) => repeat(3, () => client.open())],
  handles: [2, (client) => repeat(3, () => opened(client))],
  streams: [2, (client) => repeat(3, () => client.open())],
  connections: [1, async (client) => (await client.open()).read()],
  children: [
    0,
    async (client) =>
      (await (await client.createRig({ devices: [{ profile: cameraOf('H264', '64x48') }] })).open()).start(),
  ],
  waitingCalls: [
    2,
    async (client) => {
      const rig = await client.createRig(one);
      const camera = await rig.open();
      for (const call of [camera.ioctl('DQEVENT'), camera.ioctl('DQEVENT')]) call.catch(() => {});
      await inCall(rig, 'DQEVENT', 2);
      await camera.ioctl('QUERYCAP');
    },
  ],
  subscriptions: [
    2,
    async (client) => {
      const camera = await client.open();
      await repeat(3, (index) => camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.BRIGHTNESS + index }));
    },
  ],
  faults: [2, (client) => repeat(3, () => client.rig().addFault({ frame: 'drop' }))],
  rigMemory: [2e6, async (client) => (await client.open()).requestBuffers(4)],
  memory: [3e6, (client) => repeat(2, async () => (await opened(client)).requestBuffers(4))],
  messageFields: [100, (client) => client.rpc.file.poll({ targets: Array(101).fill({}) })],
  uploadSize: [1000, (client) => upload(client, 1, { totalSize: 1001 })],
  totalUploadSize: [200_000, (client) => repeat(2, () => upload(client, 50_000))],
  pictureSize: [
    4000,
    (client) =>
      client.createRig({
        devices: [{ profile: { driver: 'webcam', formats: [{ fourcc: 'GREY', sizes: [{ size: '4001x2' }] }] } }],
      }),
  ],
  yamlSize: [1000, (client) => client.createRig(`# ${'x'.repeat(1000)}`)],
  yamlDepth: [8, (client) => client.createRig(`name: ${'['.repeat(100_000)}`)],
  yamlAliases: [3, (client) => client.createRig('a: &a 1\nb: [*a, *a, *a, *a]')],
  graphSize: [4, (client) => client.createRig({ devices: [{ profile: 'isp' }] })],
};

describe('limits', () => {
  async function withLimits(limits, use) {
    const server = await startServer({ limits });
    const client = new Client(server.address);
    try {
      await use(client, server.lab.host);
      assert.equal((await client.rig().devices()).length, 1);
    } finally {
      client.close();
      await server.close();
    }
  }

  for (const [name, [value, exceed]] of Object.entries(cases)) {
    it(`${limitFlag(name)} refuses by name, and the server serves on`, () =>
      withLimits({ [name]: value }, (client) =>
        assert.rejects(exceed(client), { reason: 'LIMIT', message: new RegExp(`is ${value}.*${limitFlag(name)}\\)`) }),
      ));
  }

  it('--max-message-size refuses a request by its size', () =>
    withLimits({ messageSize: 1000 }, (client) =>
      assert.rejects(upload(client, 1001), { message: /RESOURCE_EXHAUSTED.*larger than max.*1000/ }),
    ));

  it('refuse aliases that multiply, and nesting in any style', () =>
    withLimits({}, async (client) => {
      const bomb = Array.from(
        { length: 20 },
        (_, level) => `k${level}: &k${level} [${level ? `*k${level - 1}, `.repeat(9) : 'x'}]`,
      ).join('\n');
      const stairs = Array.from({ length: 500 }, (_, level) => `${' '.repeat(level)}a:`).join('\n');
      const merges = bomb.replace('[x]', '{ a: 1 }').replace(/\[.*\]/g, '{ <<: $& }');
      for (const text of [
        bomb,
        merges,
        stairs,
        'a: &a [*a]',
        `${'- '.repeat(50_000)}x`,
        `${'? '.repeat(50_000)}x`,
        `a: ${'{a: '.repeat(50_000)}`,
      ]) {
        await assert.rejects(client.createRig(text), { reason: 'LIMIT' }, text.slice(0, 20));
      }
    }));

  it('take nothing for a request that they refuse', () =>
    withLimits({ rigMemory: 2e6, totalDevices: 3 }, async (client, host) => {
      const camera = await client.open();
      assert.equal(await outcome(camera.requestBuffers(4)), 'ENOMEM');
      assert.equal(
        await outcome(
          camera.ioctl('CREATE_BUFS', { count: 1, memory: 1, format: { type: 1, pix: { sizeImage: 0xffffffff } } }),
        ),
        'ENOMEM',
      );
      assert.equal(host.bufferMemory, 0);
      assert.equal(await outcome(client.createRig(minimals(3))), 'ENOSPC');
      await client.createRig(minimals(2));
    }));

  it('are each tested, and stated in docs/limits.md', () => {
    assert.deepEqual(
      limitNames.filter((name) => !(name in cases)),
      ['messageSize', 'traceLength'],
    );
    const page = readFileSync(join(root, 'docs/limits.md'), 'utf8');
    assert.deepEqual(
      [...page.matchAll(/^\| `(--max-[\w-]+)`/gm)].map(([, flag]) => flag),
      limitNames.map(limitFlag),
    );
  });
});
