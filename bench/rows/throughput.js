// One unpaced 1080p YUYV stream.
import { randomBytes } from 'node:crypto';
import { Client } from '../../dist/client/index.js';
import { output } from '../../test/support/programs.js';
import {
  CAPTURE,
  captureHex,
  cppClient,
  frameFile,
  FULL_HD,
  FULL_HD_BYTES,
  medians,
  ratePast,
  settings,
  withBareCpp,
  withBareJs,
  withOurs,
} from '../harness.js';

const request = { ...FULL_HD, pixelFormat: 'YUYV', unpaced: true };

async function read(address, method, seconds = settings.seconds, ...more) {
  return (await cppClient(['stream', address, method, captureHex(request), seconds, 1, ...more])).bytesPerSecond / 1e6;
}

/** Each peer gets the chunk size that suits it best. */
async function bestChunk(measure) {
  const tried = [];
  for (const size of [1 << 18, 1 << 20, FULL_HD_BYTES]) {
    const file = frameFile(randomBytes(size));
    tried.push({ file, rate: await measure(file, 1) });
  }
  const { file } = tried.sort((a, b) => b.rate - a.rate)[0];
  return () => measure(file);
}

async function typescriptClient({ address }) {
  const client = new Client(address);
  const from = performance.now() + 1000;
  let bytes = 0;
  for await (const { data } of client.capture('webcam', request)) {
    if (performance.now() > from + settings.seconds * 1000) break;
    if (performance.now() > from) bytes += data.length;
  }
  client.close();
  return bytes / settings.seconds / 1e6;
}

const videotestsrc = (frames) =>
  output(
    'gst-launch-1.0',
    `-q videotestsrc pattern=smpte num-buffers=${frames} ! video/x-raw,format=YUY2,width=1920,height=1080 ! fakesink`.split(
      ' ',
    ),
  );

export async function throughput() {
  const rates = await medians({
    ours: () => withOurs(({ address }) => read(address, CAPTURE)),
    js: await bestChunk((file, seconds) => withBareJs(file, ({ address }) => read(address, '/Bare/Flood', seconds))),
    cpp: await bestChunk((file, seconds) =>
      withBareCpp(['grpc', file], ({ address }) => read(address, '/Bare/Flood', seconds)),
    ),
    tcp: () =>
      withBareCpp(['tcp'], async ({ port }) => (await cppClient(['tcp', port, settings.seconds])).bytesPerSecond / 1e6),
    gstreamer: () => ratePast(videotestsrc, 300),
    typescript: () => withOurs(typescriptClient),
    joining: () => withOurs(({ address }) => read(address, CAPTURE, settings.seconds, 'join')),
  });
  const work = 'one unpaced 1080p YUYV stream';
  return [
    { work, unit: 'MB/s', ours: rates.ours, peer: 'bare grpc-js', theirs: rates.js, atLeast: 0.9 },
    { work, unit: 'MB/s', ours: rates.ours, peer: 'bare C++ gRPC', theirs: rates.cpp, atLeast: 1 },
    { work, unit: 'MB/s', ours: rates.ours, peer: 'raw TCP', theirs: rates.tcp },
    {
      work,
      unit: 'fps',
      ours: (rates.ours * 1e6) / FULL_HD_BYTES,
      peer: 'videotestsrc, not sending',
      theirs: rates.gstreamer,
      atLeast: 1.5,
    },
    {
      work: 'our TypeScript client, whole frames',
      unit: 'MB/s',
      ours: rates.typescript,
      peer: 'the C++ client',
      theirs: rates.joining,
      atLeast: 0.6,
    },
  ];
}
