// The clients of the stress runs: client.js KIND ADDRESS. Each goes on until it is killed.
import { Client } from '../../dist/client/index.js';
import { pixelFormats } from '../../dist/imaging/index.js';

const [kind, address] = process.argv.slice(2);
const client = new Client(address);
const forever = (count, step) =>
  Array.from({ length: count }, async (_, index) => {
    for (;;) await step(index);
  });
const consume = async (frames) => {
  while (!(await frames.next()).done);
};
const idle = () => new Promise(() => setInterval(() => {}, 1000));

const kinds = {
  /** Twenty streams that each close after a few seconds: half by Capture, half on rigs of their own. */
  churn: () =>
    forever(20, async (index) => {
      const mode = {
        pixelFormat: index % 5 ? 'MJPG' : 'YUYV',
        width: 320,
        height: 240,
        frames: 30 + Math.floor(Math.random() * 200),
      };
      if (index % 2) return consume(client.capture('webcam', mode));
      const rig = await client.createRig({
        devices: [{ profile: 'webcam', faults: [{ frame: 'drop', probability: 0.01 }] }],
      });
      await consume((await rig.open()).frames(mode));
      await rig.delete();
    }),
  async flood() {
    const camera = await client.open();
    forever(200, () => camera.getFormat());
  },
  async deaf() {
    await client.capture('webcam', { width: 3840, height: 2160, unpaced: true }).next();
    await idle();
  },
  async greedy() {
    const formats = pixelFormats
      .filter(({ kind }) => kind !== 'opaque')
      .map(({ fourcc }) => ({ fourcc, sizes: [{ size: '7680x4320' }] }));
    const rig = await client.createRig({ devices: [{ profile: { driver: 'webcam', multiplanar: true, formats } }] });
    let turn = 0;
    forever(1, async () => {
      const pixelFormat = formats[turn++ % formats.length].fourcc;
      const outcome = await consume(rig.capture('/dev/video0', { pixelFormat, frames: 1, buffers: 2 })).catch(
        (error) => error.errno,
      );
      console.log(outcome ?? 'served');
    });
  },
};
await kinds[kind]();
