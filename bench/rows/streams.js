// Many cameras in real time.
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../dist/client/index.js';
import { join } from '../../dist/base/bytes.js';
import { patternSource } from '../../dist/imaging/index.js';
import { searchMost } from '../../dist/load/search.js';
import {
  CAPTURE,
  captureHex,
  cppClient,
  cpuSeconds,
  frameFile,
  medians,
  settings,
  withBareJs,
  withOurs,
} from '../harness.js';

const mode = { width: 640, height: 480, pixelFormat: 'MJPG', interval: { numerator: 1, denominator: 30 } };
const read = (address, method, count, seconds = settings.seconds) =>
  cppClient(['stream', address, method, captureHex(mode), seconds, count], { mayFail: true });

function holds({ frames, dropped, failures, p99 }, count) {
  return failures === 0 && dropped < frames / 1000 && p99 < 1000 / 30 && frames > 0.99 * 30 * count * settings.seconds;
}

export async function streams() {
  const file = frameFile(join((await patternSource('bars').render(mode).frame(0))[0]));
  const most = (withServer, method) =>
    searchMost(200, 8000, (count) =>
      withServer(async ({ address }) => holds(await read(address, method, count), count)),
    );
  const ours = await most(withOurs, CAPTURE);
  const theirs = await most((use) => withBareJs(file, use), '/Bare/Paced');
  return [
    { work: '640x480 MJPG cameras held at 30 fps', unit: 'streams', ours, peer: 'bare grpc-js', theirs, atLeast: 0.7 },
  ];
}

export async function cost() {
  const microseconds = (count) => () =>
    withOurs(async ({ address, child }) => {
      // Until the compiler has seen the hot path, which takes longer with few streams.
      await read(address, CAPTURE, 100, 2);
      const reading = read(address, CAPTURE, count, 7);
      await sleep(2000);
      const before = cpuSeconds(child);
      await sleep(5000);
      const used = cpuSeconds(child) - before;
      await reading;
      return (used * 1e6) / (5 * 30 * count);
    });
  const { ten, hundred } = await medians({ ten: microseconds(10), hundred: microseconds(100) });
  return [
    {
      work: 'CPU for each frame at 100 streams',
      unit: 'µs',
      ours: hundred,
      peer: 'at 10 streams',
      theirs: ten,
      atMost: 1.3,
    },
  ];
}

export async function pacing() {
  const times = [];
  await withOurs(async ({ address }) => {
    const client = new Client(address);
    for await (const frame of client.capture('webcam', { fps: '30000/1001' })) {
      if (!frame.error) times.push(performance.now());
      if (times.at(-1) - times[0] >= 60_000) break;
    }
    client.close();
  });
  const error = Math.abs(times.length - 1 - Math.ceil((60 * 30000) / 1001));
  return [{ work: 'frames too many or too few in 60 s at 30000/1001 fps', unit: 'frames', ours: error, under: 2 }];
}
