// How fast our clients take one unpaced 1080p YUYV stream.
import { Client } from '../../dist/client/index.js';
import { CAPTURE, captureHex, cppClient, FULL_HD, medians, settings, withOurs } from '../harness.js';

const request = { ...FULL_HD, pixelFormat: 'YUYV', unpaced: true };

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

async function joiningCppClient({ address }) {
  const args = ['stream', address, CAPTURE, captureHex(request), settings.seconds, 1, 'join'];
  return (await cppClient(args)).bytesPerSecond / 1e6;
}

export async function typescript() {
  const { ours, theirs } = await medians({
    ours: () => withOurs(typescriptClient),
    theirs: () => withOurs(joiningCppClient),
  });
  return [
    { work: 'our TypeScript client, whole frames', unit: 'MB/s', ours, peer: 'the C++ client', theirs, atLeast: 0.6 },
  ];
}
