// One budget for memory, and the reserve that keeps one client from taking what others need.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { ReadBufferRequest } from '../../dist/gen/v4l2d/v1/file.js';
import { drawings } from '../../dist/imaging/sources/cache.js';
import { Cid, Client, EventType, startRig, startServer } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { cameraOf, chain, many, newcomer, rigOfFile, serveSmall, withControls } from '../support/mistakes.js';
import { bytesOf, draw, fileWith, y4mFile } from '../support/pictures.js';
import { outcome, serve, until } from '../support/server.js';

const MiB = 1 << 20;
const rigOf = (client, profile, more) => client.createRig({ clock: 'unpaced', devices: [{ profile, ...more }] });
/** Each of its buffers is 2 MiB. */
const square = cameraOf('YUYV', '1024x1024');
const picture = (width, height, level) =>
  sharp({ create: { width, height, channels: 3, background: { r: level, g: level, b: level } } })
    .png()
    .toBuffer();

async function withServer(options, use) {
  const server = await startServer(options);
  const clients = [];
  const connect = () => clients[clients.push(new Client(server.address)) - 1];
  try {
    await use(connect, server.lab.host.pools, server);
  } finally {
    for (const client of clients) client.close();
    await server.close();
  }
}

/** The most that is charged from now on. */
function peakOf(pool) {
  const { onCharge } = pool;
  let peak = 0;
  pool.onCharge = () => (onCharge(), (peak = Math.max(peak, pool.charged)));
  return () => peak;
}

describe('the reserve', () => {
  const limits = { memory: 64 * MiB };
  const buffers = async (client, count) => (await (await rigOf(client, square)).open()).requestBuffers(count);

  it('keeps the last quarter for clients that hold little, however many rigs the others make', () =>
    withServer({ limits, reserve: 25 }, async (connect) => {
      const [greedy, modest] = [connect(), connect()];
      await assert.rejects(buffers(greedy, 28), {
        errno: 'ENOMEM',
        reason: 'LIMIT',
        message: /--max-memory.*The last 25% is for clients that hold at most 8388608 bytes \(--reserve\)/,
      });
      while ((await outcome(buffers(greedy, 2))) !== 'ENOMEM');
      assert.equal(await outcome(buffers(modest, 7)), 'ENOMEM');
      await buffers(modest, 3);
    }));

  it('is open to larger clients while one holds over half', () =>
    withServer({ limits, reserve: 25 }, async (connect) => {
      await buffers(connect(), 22);
      assert.equal(await outcome(buffers(connect(), 7)), 'ENOMEM');
      await buffers(connect(), 6);
    }));

  it("keeps its end from small clients' pictures, for a newcomer's buffers", () =>
    withServer({ limits, reserve: 25 }, async (connect) => {
      await buffers(connect(), 23);
      const show = async () =>
        (await rigOf(connect(), 'minimal')).show({ width: 1024, height: 200, data: Buffer.alloc(1024 * 600) });
      while (typeof (await outcome(show())) === 'number');
      await assert.rejects(show(), { reason: 'LIMIT', message: /kept for rigs and streams/ });
      await buffers(connect(), 2);
    }));

  it('covers what is counted too', () =>
    withServer({ limits: { totalDevices: 16, rigs: 16, handles: 16 }, reserve: 25 }, async (connect) => {
      const greedy = connect();
      const untilRefused = async (take, flag) => {
        const refusal = await (async () => {
          for (;;) await take();
        })().catch((error) => error);
        assert.match(refusal.message, new RegExp(`${flag}.*--reserve`));
      };
      const rig = await rigOf(greedy, 'minimal');
      await untilRefused(() => rig.add({ profile: 'minimal' }), '--max-total-devices');
      await untilRefused(() => greedy.createRig({}), '--max-rigs');
      await untilRefused(() => rig.open(), '--max-handles');
      await (await rigOf(connect(), 'minimal')).open();
    }));

  it('lets a rig that is alone on a server in its own process use it all', async () => {
    await withServer({ limits }, async (connect) => {
      const client = connect();
      const rig = await rigOf(client, square);
      const camera = await rig.open();
      await camera.requestBuffers(28);
      await camera.requestBuffers(0);
      await client.open();
      assert.equal(await outcome(camera.requestBuffers(28)), 'ENOMEM');
    });
    const rig = await startRig({ devices: [{ profile: square }] }, { limits });
    await (await rig.open()).requestBuffers(28).finally(() => rig.delete());
  });

  it('holds from the start under `serve`, unless --reserve is 0', async () => {
    const outcomes = [];
    for (const args of [[], ['--reserve', '0%']]) {
      const server = await serveSmall({ args: ['--max-memory', '64Mi', ...args] });
      const client = new Client(server.address);
      outcomes.push(await outcome(buffers(client, 28).then(() => 'served')));
      client.close();
      await server.stop();
    }
    assert.deepEqual(outcomes, ['ENOMEM', 'served']);
  });

  it('must be a percentage', () => assert.rejects(startServer({ reserve: 101 }), /percentage from 0 to 100/));
});

describe('the memory of a server', () => {
  it('is charged for devices by their size', () =>
    withServer({ limits: { memory: 32 * MiB } }, async (connect) => {
      const client = connect();
      for (const profile of [withControls(1000), chain(250)])
        await assert.rejects(rigOfFile(client, profile, 40), { reason: 'LIMIT', message: /--max-memory/ });
      await rigOfFile(client, withControls(1), 40);
    }));

  it('is all given back', () =>
    withServer({}, async (connect, pools) => {
      const levels = () => Object.values(pools).map(({ charged }) => charged);
      const before = levels();
      const client = connect();
      const small = { pixelFormat: 'YU12', width: 64, height: 48 };
      const clip = await y4mFile([await draw('bars', small), await draw('red', small)], small);
      const rig = await client.createRig({
        clock: 'unpaced',
        devices: [
          {
            profile: { extends: 'uvc' },
            name: 'a',
            source: { file: clip },
            faults: [{ ioctl: 'G_INPUT', errno: 'EIO' }],
          },
          { profile: 'webcam', sceneOf: 'a' },
          ...['isp', 'loopback', 'tv-stick', 'scaler'].map((profile) => ({ profile })),
        ],
      });
      const camera = await rig.open();
      await camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.BRIGHTNESS });
      const frames = camera.frames();
      await frames.next();
      await rig.endpoint.file.map({ handle: camera.token, length: 4096, protection: 1 });
      const png = await picture(800, 600, 1);
      for (const shown of [{ qr: 'a' }, png, { files: [fileWith('a.png', png)] }, { text: 'b' }, clip])
        await rig.show(shown);
      await assert.rejects(rig.show(Buffer.from('rubbish')));
      await assert.rejects(
        rig.add({ profile: { extends: 'webcam' }, source: { qr: 'a' }, faults: [{ call: 'write', errno: 'EIO' }] }),
      );
      await assert.rejects(
        client.createRig({ devices: [{ profile: { extends: 'webcam' }, source: { qr: 'a' } }, { profile: 'none' }] }),
      );
      await rig.unplug('a');
      await rig.plug('a');
      await collect(client.capture('webcam', { frames: 1, unpaced: true }));
      await rig.delete();
      client.close();
      await until(() => levels().every((level, index) => level === before[index]), 5000).catch(() => {});
      assert.deepEqual(levels(), before);
    }));

  it('is charged for the picture that a device shows, until it shows another', () =>
    withServer({ limits: { memory: 16 * MiB } }, async (connect) => {
      const rig = await connect().createRig({
        devices: many(16, (index) => ({ profile: 'minimal', name: `c${index}` })),
      });
      const show = (device, level) =>
        rig.show({ width: 1024, height: 400, data: Buffer.alloc(1024 * 1200, level) }, { device });
      for (let level = 0; level < 16; level++) await show('c0', level);
      const showAll = async () => {
        for (let index = 1; index < 16; index++) await show(`c${index}`, index);
      };
      await assert.rejects(showAll(), { reason: 'LIMIT', message: /--max-memory/ });
    }));

  it('has large pictures decoded in turn, and refuses one that could never fit', () =>
    withServer({ limits: { memory: 64 * MiB } }, async (connect, { memory }) => {
      const peak = peakOf(memory);
      const shows = many(8, async (level) =>
        (await rigOf(connect(), 'minimal')).show(await picture(2000, 1500, level)),
      );
      await Promise.all(shows);
      assert.ok(peak() > 9e6 && peak() < 2 * 9e6, `${peak()} bytes were charged`);
      const huge = await sharp(await picture(4096, 4096, 0))
        .png({ progressive: true })
        .toBuffer();
      await assert.rejects((await rigOf(connect(), 'minimal')).show(huge), {
        reason: 'LIMIT',
        message: /--max-memory/,
      });
    }));

  it('goes on redrawing a large picture for a stream, when another client has taken the room for that', () =>
    withServer({ limits: { memory: 64 * MiB } }, async (connect) => {
      const rig = await rigOf(connect(), 'webcam');
      await rig.show(
        await sharp(await picture(2000, 1500, 99))
          .jpeg({ progressive: true })
          .toBuffer(),
      );
      const camera = await rig.open();
      const frames = camera.frames({ width: 640, height: 480, pixelFormat: 'YUYV' });
      const before = (await frames.next()).value.data[0];
      await (await (await rigOf(connect(), square)).open()).requestBuffers(18);
      await camera.ioctl('S_CTRL', { id: Cid.BRIGHTNESS, value: 255 });
      await until(async () => (await frames.next()).value.data[0] > before);
    }));

  it('is taken from the picture cache when clients need it', () =>
    withServer({ limits: { memory: 64 * MiB } }, async (connect) => {
      const rig = await rigOf(connect(), square);
      await rig.show(await picture(2000, 1500, 200));
      assert.ok(drawings.size >= 9e6);
      await (await rig.open()).requestBuffers(29);
      assert.ok(drawings.size <= 6 * MiB);
    }));
});

describe('a server that is near the end of its real memory', () => {
  it('gives large clients less, and small ones the same frames', async () => {
    const ballast = fileWith('ballast.cjs', 'globalThis.ballast = Buffer.alloc(300 << 20, 1);');
    const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(ballast)}` };
    const server = await serve(['--max-memory', '256Mi'], { env });
    const client = new Client(server.address);
    try {
      const camera = await (await rigOf(client, square)).open();
      const large = await (await rigOf(client, cameraOf('YUYV', '4096x4096'))).open();
      const refusal = await until(() =>
        large.requestBuffers(5).then(
          () => false,
          (error) => error,
        ),
      );
      assert.match(refusal.message, /--max-memory.*near the end of its real memory/);
      const [{ data }] = await collect(camera.frames({ frames: 1 }));
      assert.ok(data.equals(bytesOf(await draw('bars', { pixelFormat: 'YUYV', width: 1024, height: 1024 }))));
    } finally {
      client.close();
      await server.stop();
    }
  });
});

describe('requests', () => {
  async function loopback(client) {
    const rig = await client.createRig({ devices: [{ profile: { extends: 'loopback', backlog: 2 } }] });
    const writer = await rig.open('/dev/video1');
    await writer.ioctl('S_FMT', { format: { type: 2, pix: { pixelFormat: 'GREY', width: 1024, height: 1024 } } });
    await writer.ioctl('S_PARM', { type: 2, parameters: { timePerFrame: { numerator: 1, denominator: 120 } } });
    return { rig, writer };
  }

  it('that are large and unawaited wait by flow control, and all arrive', () =>
    withServer({}, async (connect, { memory }) => {
      const camera = await (await rigOf(connect(), square)).open();
      await camera.requestBuffers(2);
      const peak = peakOf(memory);
      await Promise.all(many(60, (level) => camera.writeBuffer({}, Buffer.alloc(MiB, level))));
      assert.deepEqual(await camera.readBuffer({ length: 2 }), Buffer.from([59, 59]));
      assert.ok(peak() > 12 * MiB && peak() < 60 * MiB, `${peak()} bytes were charged`);
    }));

  it('are not answered without end for a client that reads no reply', () =>
    withServer({ limits: { memory: 256 * MiB } }, async (connect, { memory }, { address }) => {
      const camera = await (await rigOf(connect(), square)).open();
      await camera.requestBuffers(2);
      const body = Buffer.from(
        ReadBufferRequest.encode(ReadBufferRequest.fromPartial({ handle: camera.token, length: 2 * MiB })).finish(),
      );
      const session = http2.connect(`http://${address}`);
      const peak = peakOf(memory);
      const headers = {
        ':method': 'POST',
        ':path': '/v4l2d.v1.FileService/ReadBuffer',
        'content-type': 'application/grpc',
      };
      const calls = many(40, () =>
        session.request(headers).end(Buffer.concat([Buffer.from([0, 0, 0, 0, body.length]), body])),
      );
      try {
        await once(calls[0], 'response');
        await new Promise((resolve) => session.ping(resolve));
        await camera.getFormat();
        const lengths = await Promise.all(calls.map(async (call) => Buffer.concat(await call.toArray()).length));
        assert.ok(lengths.every((length) => length > 2 * MiB));
        assert.ok(peak() < 32 * MiB, `${peak()} bytes were charged`);
      } finally {
        session.destroy();
      }
    }));

  for (const kind of ['qr', 'text']) {
    it(`for a ${kind} take turns with another client's backlog of them`, () =>
      withServer({}, async (connect) => {
        const [busy, other] = [await rigOf(connect(), 'minimal'), await rigOf(connect(), 'minimal')];
        let done = 0;
        const backlog = many(24, (index) => busy.show({ [kind]: `${index}`.repeat(100) }).then(() => done++));
        await backlog[0];
        const before = done;
        await other.show({ [kind]: 'a' });
        assert.ok(done - before < 12, `${done - before} came before it`);
        await Promise.all(backlog);
      }));
  }

  it('still serve a client that is at its limit, so that it can go on and clean up', () =>
    withServer({ limits: { memory: 32 * MiB } }, async (connect, { memory }) => {
      const client = connect();
      const { rig, writer } = await loopback(client);
      await writer.write(Buffer.alloc(MiB));
      while (typeof (await outcome(rig.add({ profile: withControls(500) }))) === 'object');
      while (typeof (await outcome(rig.open('/dev/video0', { leaseMs: 60_000 }))) === 'object');
      assert.ok(memory.used > 31 * MiB);
      assert.equal(await writer.write(Buffer.alloc(MiB)), MiB);
      await rig.delete();
      await newcomer(client.rpc.address);
    }));

  it('of other clients are answered while a large rig is read, built and deleted', () =>
    withServer({}, async (connect) => {
      const [large, other] = [connect(), connect()];
      const sizes = new Set();
      let isDone = false;
      const watching = (async () => {
        while (!isDone) sizes.add((await other.rpc.lab.listRigs()).rigs[1]?.devices.length ?? 0);
      })();
      await (await large.createRig({ devices: many(400, () => ({ profile: 'webcam' })) })).delete();
      isDone = true;
      await watching;
      assert.ok([...sizes].some((size) => size > 0 && size < 400));
    }));

  it('of other clients do not wait for the end of a flood', () =>
    withServer({}, async (connect, _, server) => {
      const [flooder, other] = [await connect().open(), await connect().open()];
      const order = [];
      let asked;
      server.lab.host.observers.push(({ call }) => {
        order.push(call.name);
        asked ??= other.ioctl('QUERYCAP');
      });
      await Promise.all(many(2000, () => flooder.getFormat()));
      await asked;
      assert.ok(order.indexOf('QUERYCAP') < 1500, `it came after ${order.indexOf('QUERYCAP')} calls`);
    }));
});

describe('a server that is late', () => {
  it('costs a program no frames that it would have had buffers for', () =>
    withServer({}, async (connect) => {
      const profile = { driver: 'webcam', formats: [{ fourcc: 'GREY', sizes: [{ size: '64x48', fps: [12] }] }] };
      const rig = await connect().createRig({ devices: [{ profile }] });
      const sequences = [];
      for await (const { sequence } of rig.capture('', { frames: 7, buffers: 2 })) {
        if (sequences.push(sequence) > 1) continue;
        await sleep(5);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 350);
      }
      assert.deepEqual(sequences, [0, 1, 2, 3, 4, 5, 6]);
    }));
});
