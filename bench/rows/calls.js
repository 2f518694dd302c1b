// Unary calls: ioctls, and making a rig.
import { Client } from '../../dist/client/index.js';
import { GetFormatRequest, GetFormatResponse } from '../../dist/gen/v4l2d/v1/video.js';
import { cppClient, hex, median, medians, messageFile, settings, withBareJs, withOurs } from '../harness.js';

const CALLERS = 16;

async function withClient(address, use) {
  const client = new Client(address);
  return use(client).finally(() => client.close());
}

export async function ioctls() {
  let request, reply;
  const call = async (address, method) =>
    (await cppClient(['unary', address, method, request, settings.seconds, CALLERS])).perSecond;
  const { ours, js } = await medians({
    ours: () =>
      withOurs(({ address }) =>
        withClient(address, async (client) => {
          const camera = await client.open();
          request = hex(GetFormatRequest, { handle: camera.token, type: camera.type });
          reply = GetFormatResponse.encode(await camera.ioctl('G_FMT', { type: camera.type })).finish();
          return call(address, '/v4l2d.v1.VideoService/GetFormat');
        }),
      ),
    js: () => withBareJs(messageFile(reply), ({ address }) => call(address, '/Bare/Unary')),
  });
  return [
    { work: `G_FMT from ${CALLERS} callers`, unit: 'calls/s', ours, peer: 'bare grpc-js', theirs: js, atLeast: 0.9 },
  ];
}

export async function rigs() {
  const times = [];
  await withOurs(({ address }) =>
    withClient(address, async (client) => {
      while (times.length < 200) {
        const since = performance.now();
        await client.rpc.lab.createRig({ text: Buffer.from('devices:\n  - profile: webcam\n') });
        times.push(performance.now() - since);
      }
    }),
  );
  return [{ work: 'CreateRig with a webcam, median of 200', unit: 'ms', ours: median(times), under: 5 }];
}
