// One unpaced 1080p YUYV stream.
import { randomBytes } from 'node:crypto';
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
  withBareHttp2,
  withBareJs,
  withOurs,
} from '../harness.js';

const request = { ...FULL_HD, pixelFormat: 'YUYV', unpaced: true };

async function read(address, method, seconds = settings.seconds) {
  return (await cppClient(['stream', address, method, captureHex(request), seconds, 1])).bytesPerSecond / 1e6;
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
    floor: await bestChunk((file, seconds) =>
      withBareHttp2(file, ({ address }) => read(address, '/Bare/Flood', seconds)),
    ),
    cpp: await bestChunk((file, seconds) =>
      withBareCpp(['grpc', file], ({ address }) => read(address, '/Bare/Flood', seconds)),
    ),
    tcp: () =>
      withBareCpp(['tcp'], async ({ port }) => (await cppClient(['tcp', port, settings.seconds])).bytesPerSecond / 1e6),
    gstreamer: () => ratePast(videotestsrc, 300),
  });
  const work = 'one unpaced 1080p YUYV stream';
  return [
    { work, unit: 'MB/s', ours: rates.ours, peer: 'bare grpc-js', theirs: rates.js, atLeast: 0.9 },
    { work, unit: 'MB/s', ours: rates.ours, peer: 'bare C++ gRPC', theirs: rates.cpp, atLeast: 0.85 },
    { work, unit: 'MB/s', ours: rates.ours, peer: 'bare node:http2', theirs: rates.floor },
    { work, unit: 'MB/s', ours: rates.ours, peer: 'raw TCP', theirs: rates.tcp },
    {
      work,
      unit: 'fps',
      ours: (rates.ours * 1e6) / FULL_HD_BYTES,
      peer: 'videotestsrc, not sending',
      theirs: rates.gstreamer,
      atLeast: 1.5,
    },
  ];
}
