// See ../tenants.js.
import { createInterface } from 'node:readline';
import { Cid, Client, EventType } from '../../../../dist/client/index.js';

const small = { width: 160, height: 120, pixelFormat: 'YUYV' };
const client = new Client();
const rig = await client.loadRig(process.argv[2]);
const [steady, stalled, spare] = await Promise.all([0, 2, 4].map((number) => rig.open(`/dev/video${number}`)));
await stalled.start(small);
await steady.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.BRIGHTNESS });

const tasks = {
  async frames() {
    for await (const { sequence, data } of steady.frames(small)) console.log(`frame ${sequence} ${data.length}`);
  },
  async capture() {
    for await (const { sequence } of client.capture('webcam', small)) console.log(`captured ${sequence}`);
  },
  async watch() {
    for await (const devices of rig.watchDevices()) console.log(`devices ${devices.length}`);
  },
  async events() {
    for await (const { control } of steady.events()) console.log(`event ${control.value}`);
  },
  dequeue: async () => (await stalled.dequeueBuffer()).sequence,
  set: (value) => spare.setControl('brightness', Number(value)),
  async calls(count) {
    for (let made = 0; made < count; made += 10)
      await Promise.all(Array.from({ length: 10 }, () => spare.getControl('brightness')));
  },
  async take(count) {
    const sequences = new Set();
    for await (const { sequence } of spare.frames({ ...small, frames: Number(count) })) sequences.add(sequence);
    return sequences.size;
  },
  show: (path) => rig.show(path, { device: 'spare' }),
  push: async () => (await rig.open('/dev/video7')).push(Array(4).fill(Buffer.alloc(640 * 480 * 2))),
  delete: () => rig.delete(),
};

console.log(`rig ${rig.token}`);
for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = line.split(' ');
  tasks[name](argument).then(
    (result) => console.log(`done ${name} ${result ?? ''}`),
    ({ message }) => console.log(`failed ${name} ${message}`),
  );
}
client.close();
