import assert from 'node:assert/strict';
import { TunerType } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { useServer } from '../support/server.js';

const DECODERS = {
  CU08: (data) => Array.from(data, (byte) => (byte - 127.5) / 128),
  CS08: (data) => Array.from(new Int8Array(data), (byte) => byte / 128),
  CU16: (data) => Array.from({ length: data.length / 2 }, (_, at) => (data.readUInt16LE(2 * at) - 32767.5) / 32768),
  CS14: (data) => Array.from({ length: data.length / 2 }, (_, at) => ((data.readUInt16LE(2 * at) << 18) >> 18) / 8192),
};
/** At 2.048 MHz, bins of 500 Hz. */
const POINTS = 4096;

function fft(values) {
  if (values.length === 1) return values;
  const [even, odd] = [0, 1].map((parity) => fft(values.filter((_, at) => at % 2 === parity)));
  return values.map((_, k) => {
    const angle = (-2 * Math.PI * k) / values.length;
    const [[a, b], [c, d]] = [even[k % even.length], odd[k % odd.length]];
    return [a + c * Math.cos(angle) - d * Math.sin(angle), b + c * Math.sin(angle) + d * Math.cos(angle)];
  });
}

/** Every bin above 1% of full scale, as [frequency, level]. The window lies across the join of two buffers. */
function peaks([first, second], { centre, rate, fourcc = 'CU08' }) {
  const values = [...DECODERS[fourcc](first.data).slice(-POINTS), ...DECODERS[fourcc](second.data).slice(0, POINTS)];
  return fft(Array.from({ length: POINTS }, (_, at) => [values[2 * at], values[2 * at + 1]]))
    .map(([i, q], bin) => [
      centre + ((bin < POINTS / 2 ? bin : bin - POINTS) * rate) / POINTS,
      Math.hypot(i, q) / POINTS,
    ])
    .filter(([, level]) => level > 0.01)
    .map(([frequency, level]) => [frequency, Number(level.toFixed(2))])
    .sort(([a], [b]) => a - b);
}

describe('sdr', () => {
  const lab = useServer();
  const open = async () => (await lab.rig({ clock: 'unpaced', devices: [{ profile: 'sdr' }] })).open('/dev/swradio0');
  const tune = (radio, tuner, frequency) =>
    radio.ioctl('S_FREQUENCY', { tuner, type: [TunerType.SDR, TunerType.RF][tuner], frequency });

  for (const fourcc of Object.keys(DECODERS)) {
    it(`has each carrier where the profile puts it, and nothing else, in ${fourcc}`, async () => {
      const frames = await collect(lab.client.capture('sdr', { pixelFormat: fourcc, frames: 2, unpaced: true }));
      assert.deepEqual(peaks(frames, { centre: 100e6, rate: 2.048e6, fourcc }), [
        [99.5e6, 0.2],
        [100.1e6, 0.4],
        [100.7e6, 0.1],
      ]);
    });
  }

  it('follows the frequency and the sample rate, without aliases', async () => {
    const radio = await open();
    await tune(radio, 0, 1.024e6);
    for (const [centre, expected] of [
      [
        100.4e6,
        [
          [100.1e6, 0.4],
          [100.7e6, 0.1],
        ],
      ],
      [434e6, [[433.92e6, 0.5]]],
      [200e6, []],
    ]) {
      await tune(radio, 1, centre);
      const frames = await collect(radio.frames({ frames: 2 }));
      assert.deepEqual(peaks(frames, { centre, rate: 1.024e6 }), expected);
      assert.equal(frames[1].timestampNs - frames[0].timestampNs, 32_000_000n);
    }
  });

  it('takes the nearest rate in its bands, and only the right type of tuner', async () => {
    const radio = await open();
    await tune(radio, 0, 800_000);
    assert.equal((await radio.ioctl('G_FREQUENCY')).frequency, 900_001);
    await assert.rejects(radio.ioctl('S_FREQUENCY', { tuner: 0, type: TunerType.RF, frequency: 1e6 }), {
      errno: 'EINVAL',
    });
  });

  it('names a carrier that is out of its reach', async () => {
    const profile = { extends: 'sdr', carriers: [{ frequency: '5 khz' }] };
    await assert.rejects(lab.rig({ devices: [{ profile }] }), { message: /expected 24MHz to 1766MHz/ });
  });
});
