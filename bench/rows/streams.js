// Many cameras in real time.
import { Client } from '../../dist/client/index.js';
import { join } from '../../dist/base/bytes.js';
import { patternSource } from '../../dist/imaging/index.js';
import { searchMost } from '../../dist/load/search.js';
import { cli, run } from '../../test/support/programs.js';
import {
  CAPTURE,
  captureHex,
  cppClient,
  frameFile,
  medians,
  settings,
  withBareHttp2,
  withBareJs,
  withOurs,
} from '../harness.js';

const SIZING = [
  [200, '640x480', 'MJPG'],
  [50, '640x480', 'YUYV'],
  [8, '1920x1080', 'YUYV'],
];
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
  const floor = await most((use) => withBareHttp2(file, use), '/Bare/Paced');
  const row = { work: '640x480 MJPG cameras held at 30 fps', unit: 'streams', ours };
  return [
    { ...row, peer: 'bare grpc-js', theirs, atLeast: 0.8 },
    { ...row, peer: 'bare node:http2', theirs: floor },
  ];
}

/** The report of `v4l2d load`, which opens all of its streams at once on a new server. */
const fromCold = (count, size, format) =>
  withOurs(async ({ address }) => {
    const flags = `--server ${address} --json --streams ${count} --size ${size} --format ${format} --fps 30`;
    const { stdout, stderr } = await run(process.execPath, [cli, 'load', ...flags.split(' ')]);
    if (!stdout) throw new Error(`v4l2d load ${flags}: ${stderr}`);
    return JSON.parse(stdout);
  });

/** A stream that fails or stalls has dropped its share of the frames. */
const lostPercent = ({ dropPercent, failedStreams, stalledStreams, streams }) =>
  dropPercent + (100 * (failedStreams + stalledStreams)) / streams;

/** The sizing rule of docs/performance.md, and the most that holds. */
export async function cold() {
  const rows = [];
  for (const [count, size, format] of SIZING) {
    const { ours } = await medians({ ours: async () => lostPercent(await fromCold(count, size, format)) });
    rows.push({ work: `\`v4l2d load\` from cold, ${count} of ${size} ${format}`, unit: '% dropped', ours, under: 0.1 });
  }
  const ours = await searchMost(
    200,
    8000,
    async (count) => lostPercent(await fromCold(count, '640x480', 'MJPG')) < 0.1,
  );
  return [...rows, { work: '`v4l2d load` from cold, the most 640x480 MJPG', unit: 'streams', ours }];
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
