// Every fault and quirk, on every kind of node: it shows in what a program gets, or is refused by name.
import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { convert } from '../../dist/imaging/index.js';
import { BufferFlag, BufferType, Memory } from '../../dist/index.js';
import { faultSchema } from '../../dist/lab/faults/schema.js';
import { quirksSchema } from '../../dist/lab/faults/quirks.js';
import { outcome, useServer } from '../support/server.js';

const { VIDEO_OUTPUT } = BufferType;
const SMALL = { width: 48, height: 32 };
const STEPS = 5;

/** Gives an output queue a different picture at each step. */
async function writer(file, pixelFormat = 'YUYV') {
  const pix = { pixelFormat, ...SMALL };
  await file.ioctl('S_FMT', { format: { type: VIDEO_OUTPUT, pix } });
  await file.ioctl('REQBUFS', { type: VIDEO_OUTPUT, memory: Memory.MMAP, count: STEPS });
  await file.ioctl('STREAMON', { type: VIDEO_OUTPUT });
  return async (index) => {
    const raw = Buffer.alloc(48 * 32 * 2, Buffer.from([100 + 20 * index, 128]));
    const data =
      pixelFormat === 'MJPG' ? Buffer.concat((await convert([[raw]], { ...pix, pixelFormat: 'YUYV' }, pix))[0]) : raw;
    await file.writeBuffer({ type: VIDEO_OUTPUT, index }, data);
    await file.queueBuffer({
      type: VIDEO_OUTPUT,
      index,
      planes: [{ bytesUsed: data === raw ? 0 : data.length }],
      timestampNs: BigInt(index + 10) * 100_000_000n,
    });
  };
}

/** `period` is in milliseconds. `lacks` are the quirks that must be refused. */
const kinds = {
  webcam: { profile: 'webcam', settings: { width: 160, height: 120, pixelFormat: 'YUYV' }, jpeg: 'MJPG' },
  minimal: { profile: 'minimal', settings: SMALL, lacks: ['jpeg', 'intervalFactor'] },
  vivid: { profile: 'vivid', settings: { width: 320, height: 180, fps: 30 }, lacks: ['jpeg'] },
  'vivid-mplane': { profile: 'vivid-mplane', settings: { width: 320, height: 180, fps: 30 }, lacks: ['jpeg'] },
  isp: {
    profile: {
      driver: 'isp',
      entities: [
        { kind: 'sensor', name: 'Sensor', rates: [30] },
        { kind: 'capture', name: 'Raw' },
      ],
      links: [{ from: 'Sensor', to: 'Raw', flags: ['enabled'] }],
    },
    lacks: ['jpeg', 'intervalFactor'],
  },
  hdmi: { profile: { extends: 'hdmi', signal: '640x480p60', formats: ['YUYV', 'MJPG'] }, period: 17, jpeg: 'MJPG' },
  tv: { profile: { extends: 'tv-stick', formats: ['YUYV'] }, lacks: ['jpeg'] },
  vbi: { profile: 'tv-stick', path: '/dev/vbi0', elsewhere: ['jpeg', 'padRows', 'padImage', 'intervalFactor'] },
  sdr: { profile: 'sdr', path: '/dev/swradio0', period: 16, lacks: ['jpeg', 'padRows', 'padImage', 'intervalFactor'] },
  loopback: {
    profile: { extends: 'loopback', idle: 'none', formats: ['YUYV', 'MJPG'] },
    settings: SMALL,
    jpeg: 'MJPG',
    feed: async (rig) => writer(await rig.open('/dev/video1')),
  },
  vim2m: {
    profile: { extends: 'vim2m', defaultTranstime: 1 },
    settings: { ...SMALL, pixelFormat: 'YUYV' },
    lacks: ['jpeg', 'intervalFactor'],
    feed: (_, camera) => writer(camera, 'RGBP'),
  },
  v4l2loopback: {
    profile: { extends: 'v4l2loopback', exclusiveCaps: false, maxBuffers: STEPS + 1 },
    jpeg: 'MJPG',
    feed: async (rig, _, pixelFormat) => writer(await rig.open('/dev/video0'), pixelFormat),
  },
  scaler: {
    profile: { extends: 'scaler', formats: ['YUYV', 'MJPG'], jobTime: '1ms' },
    settings: SMALL,
    jpeg: 'MJPG',
    lacks: ['intervalFactor'],
    feed: (_, camera) => writer(camera),
  },
};

const lengths = (frames) => frames.map(({ data }) => data.length);
const times = (frames) => frames.map(({ time }) => time - frames[0].time);
const fewer = (got, plain) => assert.ok(got.frames.length < plain.frames.length, `${got.frames.length} frames`);
const same = (a, b) => a.data.equals(b.data);

/** Each with what a program must then see, beside a run without it. */
const faults = [
  [
    { frame: 'drop', every: 2 },
    (got) =>
      assert.deepEqual(
        got.frames.slice(0, 2).map(({ sequence }) => sequence),
        [0, 2],
      ),
  ],
  [
    { frame: 'freeze', afterFrames: 1 },
    (got, plain) =>
      assert.deepEqual(
        [got, plain].map(({ frames }) => frames.every((each) => same(each, frames[0]))),
        [true, false],
      ),
  ],
  [
    { frame: 'black' },
    (got, plain) => assert.ok(!same(got.frames[0], plain.frames[0]) && new Set(got.frames[0].data).size <= 2),
  ],
  [
    { frame: 'garbage' },
    ({ frames: [first, second] }, plain) => {
      assert.deepEqual([first.error, first.data.length], [false, lengths(plain.frames)[0]]);
      assert.ok(new Set(first.data).size > 200 && !same(first, plain.frames[0]) && !same(first, second));
    },
  ],
  [{ frame: 'error' }, ({ frames }) => assert.ok(frames[0].error && frames[0].data.length > 0)],
  [{ frame: 'empty' }, ({ frames }) => assert.ok(frames[0].error && frames[0].data.length === 0)],
  [
    { frame: 'short', bytes: 10 },
    ({ frames }) => assert.deepEqual([frames[0].error, frames[0].data.length], [false, 10]),
  ],
  [{ frame: 'broken-jpeg' }, (got, plain) => assert.equal(lengths(got.frames)[0], lengths(plain.frames)[0] >> 1)],
  [{ stream: 'stall', afterFrames: 2 }, (got) => assert.deepEqual([got.frames.length, got.end], [2, 'EAGAIN'])],
  [
    { stream: 'stall', times: 2 },
    (got, plain) => assert.ok(got.frames[0].sequence === 0 && got.frames[0].step > plain.frames[0].step),
  ],
  [{ stream: 'fail', afterFrames: 2 }, (got) => assert.equal(got.end, 'EIO')],
  [{ late: '40ms' }, (got, plain) => assert.ok(got.frames[0].step >= plain.frames[0].step + 1)],
  [{ jitter: '10s' }, fewer],
  [{ fps: 10 }, fewer],
  [{ timestamp: 'zero' }, ({ frames }) => assert.equal(frames[1].time, 0n)],
  [{ timestamp: 'frozen' }, ({ frames }) => assert.equal(frames[2].time, frames[0].time)],
  [{ timestamp: 'wild' }, ({ frames }) => assert.ok(frames[0].time > 10n ** 13n)],
  [{ timestampOffset: '5s' }, (got, plain) => assert.equal(got.frames[0].time - plain.frames[0].time, 5_000_000_000n)],
  [{ timestampDrift: 1e6 }, (got, plain) => assert.equal(times(got.frames)[1], 2n * times(plain.frames)[1])],
  [{ unplug: true, afterFrames: 2 }, (got) => assert.equal(got.end, 'ENODEV')],
  [{ ioctl: 'STREAMON', errno: 'ENOSPC' }, (got) => assert.equal(got.end, 'ENOSPC')],
  [{ call: 'open', errno: 'EACCES' }, (got) => assert.equal(got.end, 'EACCES')],
  [{ allocation: true }, (got) => assert.equal(got.end, 'ENOMEM')],
];

const padded = (got, plain) => assert.ok(lengths(got.frames)[0] > lengths(plain.frames)[0]);
const quirks = [
  [{ padRows: { to: 1000 } }, padded],
  [{ padRows: { to: 1000, hidden: true } }, padded],
  [{ padImage: { to: 65_521 } }, ({ frames }) => assert.equal(frames[0].data.length % 65_521, 0)],
  [{ jpeg: { fillBytes: 9 } }, (got, plain) => assert.equal(lengths(got.frames)[0], lengths(plain.frames)[0] + 9)],
  [
    { intervalFactor: 7 },
    (got, { interval }) =>
      assert.deepEqual(Object.values(got.interval), [7 * interval.numerator, 7 * interval.denominator]),
  ],
  [{ fixedFps: 10 }, fewer],
  [{ autoExposureFps: 10 }, fewer],
  [
    { warmUpFrames: 2 },
    (got, plain) =>
      assert.deepEqual(
        [0, 2].map((at) => same(got.frames[at], plain.frames[at])),
        [false, true],
      ),
  ],
  [{ triggered: true }, (got) => assert.deepEqual([got.frames.length, got.end], [0, 'EAGAIN'])],
];

describe('the grid of faults and nodes', () => {
  const lab = useServer();

  /** Streams for a few periods. `end` is the errno that stopped it, and `step` the period in which a frame came. */
  async function watch({ profile, path, settings, period = 34, feed }, entry, pixelFormat) {
    const rig = await lab.rig({ clock: 'manual', devices: [{ profile, ...entry }] });
    const frames = [];
    let parameters;
    const stream = async () => {
      const camera = await rig.open(path);
      const write = await feed?.(rig, camera, pixelFormat);
      await camera.start({ ...settings, ...(pixelFormat && { pixelFormat }), buffers: STEPS + 1 });
      ({ parameters } = await outcome(camera.ioctl('G_PARM', { type: camera.type })));
      for (let step = 0; step < STEPS; step++) {
        await write?.(step);
        await nextTurn();
        await rig.advance(period);
        for (let buffer; (buffer = await outcome(camera.dequeueBuffer({ nonblocking: true }))) !== 'EAGAIN';) {
          if (typeof buffer === 'string') return buffer;
          const data = await camera.readBuffer({ index: buffer.index, length: buffer.planes[0].bytesUsed });
          frames.push({
            step,
            data,
            sequence: buffer.sequence,
            time: buffer.timestampNs,
            error: !!(buffer.flags & BufferFlag.ERROR),
          });
        }
      }
      return 'EAGAIN';
    };
    const end = await outcome(stream());
    return { frames, end, interval: parameters?.timePerFrame, hits: (await rig.faults())[0]?.hits };
  }

  it('has every effect and quirk that a file can name', () => {
    const { frame, stream, timestamp } = faultSchema.shape;
    for (const [key, schema] of Object.entries({ frame, stream, timestamp })) {
      const tried = new Set(faults.flatMap(([fault]) => fault[key] ?? []));
      assert.deepEqual([...tried].sort(), schema.unwrap().options.toSorted());
    }
    assert.deepEqual([...new Set(quirks.flatMap(([quirk]) => Object.keys(quirk)))], Object.keys(quirksSchema.shape));
  });

  for (const [name, kind] of Object.entries(kinds)) {
    it(`strikes ${name} with each fault`, async () => {
      const plain = await watch(kind);
      assert.ok(plain.frames.length >= STEPS - 1);
      for (const [fault, check] of faults) {
        const got = await watch(kind, { faults: [fault] });
        assert.doesNotThrow(() => (assert.ok(got.hits > 0), check(got, plain)), JSON.stringify(fault));
      }
    });

    it(`gives ${name} each quirk, or refuses it by name`, async () => {
      const plainByFormat = new Map();
      for (const [quirk, check] of quirks) {
        const [key] = Object.keys(quirk);
        const format = key === 'jpeg' ? kind.jpeg : undefined;
        if (kind.elsewhere?.includes(key)) continue;
        if (kind.lacks?.includes(key)) {
          await assert.rejects(watch(kind, { quirks: quirk }), {
            reason: 'INVALID_FILE',
            message: RegExp(`quirk ${key} can do nothing`),
          });
        } else {
          if (!plainByFormat.has(format)) plainByFormat.set(format, await watch(kind, {}, format));
          const got = await watch(kind, { quirks: quirk }, format);
          assert.doesNotThrow(() => check(got, plainByFormat.get(format)), JSON.stringify(quirk));
        }
      }
    });
  }

  const futile = [
    ['webcam', { ioctl: ['S_STD', 'G_STD'], errno: 'EIO' }, /none of its nodes has S_STD or G_STD/],
    ['webcam', { ioctl: 'MEDIA_REQUEST_IOC_QUEUE', errno: 'EIO' }, /none of its nodes has MEDIA_REQUEST_IOC_QUEUE/],
    ['webcam', { call: 'write', errno: 'EIO' }, /none of its nodes has write\(\)/],
    ['webcam', { frame: 'drop', when: { node: 'video7' } }, /no node "video7", only \/dev\/video0, \/dev\/video1/],
    ['webcam', { frame: 'drop', when: { node: 'metadata' } }, /"metadata" goes, it has no capture stream/],
    ['webcam', { ioctl: 'S_PARM', errno: 'EIO', when: { node: ['video0', 'video1'] } }, /"video1" goes, .* S_PARM/],
    ['scaler', { call: 'read', errno: 'EIO' }, /none of its nodes has read\(\)/],
    ['sdr', { control: 'brightness', errno: 'EIO' }, /it has no control 0x00980900/],
    ['hdmi', { control: 'power_present', access: 'set', errno: 'EIO' }, /the control is read-only/],
    [{ driver: 'isp', entities: [{ kind: 'lens', name: 'Lens' }] }, { frame: 'drop' }, /it has no capture stream/],
    [{ driver: 'isp', entities: [{ kind: 'lens', name: 'Lens' }] }, { allocation: true }, /it has no buffers/],
  ];
  for (const [profile, fault, message] of futile) {
    it(`refuses ${JSON.stringify(fault)} where it cannot strike`, async () => {
      const refusal = { errno: 'EINVAL', reason: 'INVALID_FILE', message };
      await assert.rejects(lab.rig({ devices: [{ profile, faults: [fault] }] }), refusal);
      const rig = await lab.rig({ devices: [{ profile }] });
      await assert.rejects(rig.addFault(fault), refusal);
      await rig.unplug();
      await assert.rejects(rig.addFault(fault), refusal);
      assert.deepEqual(await rig.faults(), []);
      const saved = await lab.rig({ version: 1, devices: [{ profile, faults: [fault] }] });
      assert.equal((await saved.faults()).length, 1);
    });
  }

  it('strikes the calls of radio, sub-device, media and request nodes', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'isp' }, { profile: 'tv-stick' }, { profile: 'vivid' }] });
    const media = await rig.open('/dev/media2');
    const request = await media.adopt((await media.ioctl('MEDIA_IOC_REQUEST_ALLOC')).request);
    const [subdev, radio] = [await rig.open('/dev/v4l-subdev0'), await rig.open('/dev/radio0')];
    const cases = [
      ['isp', { ioctl: 'SUBDEV_G_FMT' }, () => subdev.ioctl('SUBDEV_G_FMT')],
      ['isp', { control: 'hue' }, () => subdev.getControl('hue')],
      ['tv-stick', { call: 'read' }, () => radio.read(3)],
      ['vivid', { ioctl: 'MEDIA_IOC_G_TOPOLOGY' }, () => media.ioctl('MEDIA_IOC_G_TOPOLOGY')],
      ['vivid', { ioctl: 'MEDIA_REQUEST_IOC_REINIT' }, () => request.ioctl('MEDIA_REQUEST_IOC_REINIT')],
    ];
    for (const [device, target, call] of cases) {
      await rig.addFault({ ...target, errno: 'EPROTO' }, device);
      await assert.rejects(call(), { errno: 'EPROTO', reason: 'FAULT' });
    }
  });
});
