// Ordinary mistakes of a client, which must harm nobody else. `npm run stress` makes them in full, and CI in small.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { connect as connectSocket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { Client } from '../../dist/client/index.js';
import { output, scratch } from './programs.js';
import { serve } from './server.js';

const FULL_HD = { pixelFormat: 'YUYV', width: 1920, height: 1080 };

export const many = (count, make) => Array.from({ length: Math.ceil(count) }, (_, index) => make(index));
export const cameraOf = (fourcc, size) => ({ driver: 'webcam', formats: [{ fourcc, sizes: [{ size, fps: [30] }] }] });
export const flatFile = (keys) => many(keys, (index) => `key${index}: v\n`).join('');

export const withControls = (count) => ({
  ...cameraOf('YUYV', '640x480'),
  controls: many(count, (index) => ({ id: 0x00981000 + index, name: `C${index}` })),
});

/** A board whose entities are in one line. */
export const chain = (count) => ({
  driver: 'isp',
  entities: many(count, (index) => ({
    kind: index === 0 ? 'sensor' : index === count - 1 ? 'capture' : 'scaler',
    name: `E${index}`,
  })),
  links: many(count - 1, (index) => ({
    from: `E${index}:${index ? 1 : 0}`,
    to: `E${index + 1}:0`,
    flags: ['enabled'],
  })),
});

/** A rig of `count` devices of a profile that is sent as a file. */
export function rigOfFile(client, profile, count) {
  return client.rpc.lab.createRig({
    text: Buffer.from(`devices:\n${'- profile: own.json\n'.repeat(count)}`),
    files: [{ name: 'own.json', content: Buffer.from(JSON.stringify(profile)) }],
    leaseMs: 15_000,
  });
}

/** `v4l2d serve` with the limits of a 512 MiB container. */
export function serveSmall({ descriptors, args = [] } = {}) {
  const prefix = descriptors ? ['sh', '-c', `ulimit -n ${descriptors} && exec "$@"`, 'sh'] : [];
  return serve(['--max-memory', '256Mi', '--max-total-devices', '1024', ...args], { prefix });
}

/** What a client that comes now must be able to do: make a rig, and capture from it at 1080p. */
export async function newcomer(address) {
  const client = new Client(address);
  try {
    const rig = await client.createRig({ devices: [{ profile: 'webcam' }] });
    const sizes = [];
    for await (const { data } of rig.capture('', { ...FULL_HD, frames: 2 })) sizes.push(data.length);
    assert.deepEqual(sizes, [1920 * 1080 * 2, 1920 * 1080 * 2]);
    await rig.delete();
  } finally {
    client.close();
  }
}

/** Fails if a mistake has had an outcome that does not name a limit or its own fault. */
export function checkOutcomes(name, outcomes) {
  const allowed = ['served', 'LIMIT', ...(mistakes[name].refusals ?? [])];
  assert.deepEqual(
    Object.keys(outcomes).filter((each) => !allowed.includes(each)),
    [],
    name,
  );
}

/** The files that some mistakes need. */
export const materials = {
  async clip() {
    const file = `${scratch()}/clip.mp4`;
    const source = ['-f', 'lavfi', '-i', 'testsrc2=1920x1080:r=30', '-frames:v', '60'];
    await output('ffmpeg', ['-v', 'error', ...source, '-preset', 'ultrafast', '-pix_fmt', 'yuv420p', file]);
    return file;
  },
  async photo() {
    const file = `${scratch()}/photo.jpg`;
    const noise = { type: 'gaussian', mean: 128, sigma: 30 };
    const grain = await sharp({ create: { width: 1000, height: 750, channels: 3, noise } })
      .png()
      .toBuffer();
    await sharp(grain).resize(4000, 3000).jpeg({ quality: 90 }).toFile(file);
    return file;
  },
};

/** One client's side of a mistake. What it has got stays until `close`. */
export class Culprit {
  /** How many attempts were `served`, or failed for each reason. */
  outcomes = {};
  #closers = [];

  /** `scale` multiplies the counts, and `files` has the `materials`. */
  constructor(address, { scale = 1, files = {}, seed = 1 } = {}) {
    Object.assign(this, { address, scale, files, seed });
  }

  client() {
    const client = new Client(this.address);
    this.#closers.push(() => client.close());
    return client;
  }

  /** Counts what becomes of `work`. */
  async attempt(work) {
    const name = await work.then(
      () => 'served',
      (error) => error.reason ?? error.message,
    );
    this.outcomes[name] = (this.outcomes[name] ?? 0) + 1;
  }

  all(count, start) {
    return Promise.all(many(count * this.scale, (index) => this.attempt(start(index))));
  }

  /** Waits for `count` frames, and goes on taking the rest. */
  async stream(frames, count) {
    for (let taken = 0; taken < count * this.scale; taken++) await frames.next();
    void (async () => {
      while (!(await frames.next()).done);
    })().catch(() => {});
  }

  /** Connections that have done their handshake, or with `silent` have sent nothing. The server may close them. */
  async leak(count, { silent = false } = {}) {
    const { hostname, port } = new URL(`http://${this.address}`);
    const sockets = [];
    while (sockets.length < count) {
      const batch = many(Math.min(100, count - sockets.length), async () => {
        const socket = connectSocket(Number(port), hostname).on('error', () => {});
        sockets.push(socket);
        const peer = silent ? socket : connect(`http://${this.address}`, { createConnection: () => socket });
        peer.on('error', () => {});
        await Promise.race([once(peer, silent ? 'connect' : 'remoteSettings'), once(peer, 'close')]).catch(() => {});
      });
      await Promise.all(batch);
    }
    const closeAll = () => sockets.forEach((socket) => socket.destroy());
    this.#closers.push(closeAll);
    return closeAll;
  }

  close() {
    for (const close of this.#closers) close();
  }
}

/** Each has `make`, the outcomes that it may have besides `served` and `LIMIT`, and the materials that it needs. */
export const mistakes = {
  writes: {
    what: '120 unawaited writes of 1080p to a loopback',
    // Linux lets one call at a time wait for a buffer.
    refusals: ['EBUSY'],
    async make(culprit) {
      const rig = await culprit.client().createRig({ devices: [{ profile: 'loopback' }] });
      const writer = await rig.open('/dev/video1');
      await writer.ioctl('S_FMT', { format: { type: 2, pix: FULL_HD } });
      const data = Buffer.alloc(1920 * 1080 * 2, 0x80);
      await culprit.all(120, () => writer.endpoint.file.write({ handle: writer.token, data }));
    },
  },
  descriptors: {
    what: 'H.264 after leaked connections, with 256 descriptors',
    descriptors: 256,
    async make(culprit) {
      const rig = await culprit.client().createRig({ devices: [{ profile: cameraOf('H264', '640x480') }] });
      await culprit.leak(200);
      await culprit.leak(200, { silent: true });
      await culprit.attempt(culprit.stream(rig.capture(), 30));
    },
  },
  keys: {
    what: 'flat files of 8,000 and 20,000 keys',
    refusals: ['INVALID_FILE'],
    async make(culprit) {
      const client = culprit.client();
      for (const keys of [8000, 20_000]) await culprit.attempt(client.createRig(flatFile(keys * culprit.scale)));
    },
  },
  webcams: {
    what: '1,000 webcams: in one rig, then 700 in one, then in a rig each',
    async make(culprit) {
      const client = culprit.client();
      const rigOf = (count) => client.createRig({ devices: many(count, () => ({ profile: 'webcam' })) });
      for (const count of [1000, 700]) await culprit.attempt(rigOf(count).then((rig) => rig.delete()));
      await culprit.all(1000, () => rigOf(1));
    },
  },
  boards: {
    what: '200 boards of 250 entities: in one rig, then in a rig each',
    async make(culprit) {
      const client = culprit.client();
      await culprit.attempt(rigOfFile(client, chain(250), 200 * culprit.scale));
      await culprit.all(200, () => client.createRig({ devices: [{ profile: chain(250) }] }));
    },
  },
  controls: {
    what: '700 devices of 1,000 controls: in one rig, then in a rig each',
    async make(culprit) {
      const client = culprit.client();
      await culprit.attempt(rigOfFile(client, withControls(1000), 700));
      await culprit.all(700, () => client.createRig({ devices: [{ profile: withControls(1000) }] }));
    },
  },
  clips: {
    what: 'ten jobs stream a 1080p clip',
    needs: ['clip'],
    make: (culprit) =>
      culprit.all(10, async () => {
        const device = { profile: cameraOf('YUYV', '1920x1080'), source: { file: culprit.files.clip } };
        await culprit.stream((await culprit.client().createRig({ devices: [device] })).capture(), 150);
      }),
  },
  encoders: {
    what: 'sixteen jobs stream H.264, at 640x480 and 1080p',
    make: (culprit) =>
      culprit.all(16, async (index) => {
        const profile = cameraOf('H264', index % 4 === 3 ? '1920x1080' : '640x480');
        await culprit.stream((await culprit.client().createRig({ devices: [{ profile }] })).capture(), 90);
      }),
  },
  photos: {
    what: 'sixteen jobs each show their own 12-megapixel JPEG',
    needs: ['photo'],
    make: (culprit) =>
      culprit.all(16, async (index) => {
        const rig = await culprit.client().createRig({ devices: [{ profile: cameraOf('YUYV', '640x480') }] });
        await culprit.stream(rig.capture(), 1);
        await rig.show(Buffer.concat([readFileSync(culprit.files.photo), Buffer.from(`${culprit.seed} ${index}`)]));
      }),
  },
  buffers: {
    what: 'REQBUFS of 32 at 4K, then as many as it can get',
    async make(culprit) {
      const rig = await culprit.client().createRig({ devices: [{ profile: cameraOf('YUYV', '3840x2160') }] });
      const camera = await rig.open();
      for (let count = 32; count > 0 && !culprit.outcomes.served; count--)
        await culprit.attempt(camera.requestBuffers(count));
    },
  },
  devices: {
    what: 'a rig of 1,023 devices, then as many as it can get',
    async make(culprit) {
      const client = culprit.client();
      for (let count = 1023; count > 0 && !culprit.outcomes.served; count -= 64)
        await culprit.attempt(client.createRig({ devices: many(count, () => ({ profile: 'minimal' })) }));
    },
  },
  connections: {
    what: '5,000 idle connections, closed at once',
    async make(culprit) {
      const closeAll = await culprit.leak(5000 * culprit.scale);
      await sleep(500 * culprit.scale);
      closeAll();
      await culprit.attempt(culprit.client().rig().devices());
    },
  },
  flood: {
    what: '20,000 unawaited ioctls',
    async make(culprit) {
      const camera = await (await culprit.client().createRig({ devices: [{ profile: 'webcam' }] })).open();
      await culprit.all(20_000, () => camera.getFormat());
    },
  },
  cancels: {
    what: '3,000 streams cancelled at their first frame, beside a held rig',
    async make(culprit) {
      const client = culprit.client();
      const rig = await client.createRig({ devices: [{ profile: 'minimal' }] });
      for (let round = 0; round < 30; round++) {
        await culprit.all(100, async () => {
          const watch = rig.watchDevices();
          await watch.next();
          await watch.return();
        });
      }
      await culprit.attempt(rig.devices());
    },
  },
};
