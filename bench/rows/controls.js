// A 1080p stream whose every frame must be drawn anew, because a control has moved.
import { join } from 'node:path';
import { Client } from '../../dist/client/index.js';
import { StreamFramesRequest } from '../../dist/gen/v4l2d/v1/video.js';
import { commandOf } from '../../test/support/package.js';
import { output, scratch } from '../../test/support/programs.js';
import { builtRelease, releases } from '../../test/support/releases.js';
import { serve } from '../../test/support/server.js';
import { cppClient, FULL_HD, FULL_HD_BYTES, hex, medians, settings } from '../harness.js';

const STREAM_FRAMES = '/v4l2d.v1.VideoService/StreamFrames';

/** Counted across runs, so that none finds the frames of another. */
let steps = 0;

/** Frames a second that reach the C++ client. By default no setting comes twice, so none is in a cache. */
async function adjusting({ address }, source, brightnessAt = (step) => 64 + (step % 128)) {
  const client = new Client(address);
  const rig = await client.createRig({ clock: 'manual', devices: [{ profile: 'webcam', source }] });
  const camera = await rig.open('/dev/video0');
  await camera.start({ ...FULL_HD, pixelFormat: 'YUYV', fps: 30 });
  const saturate = () => camera.setControl('saturation', 100 + (steps >> 7));
  await saturate();
  const request = hex(StreamFramesRequest, { handle: camera.token, type: camera.type });
  let isReading = true;
  const reading = cppClient(['stream', address, STREAM_FRAMES, request, settings.seconds / 2, 1]);
  const moving = async () => {
    while (isReading) {
      if (steps % 128 === 0) await saturate();
      await camera.setControl('brightness', brightnessAt(steps++));
      await rig.advance('33.334ms');
    }
  };
  const [{ bytesPerSecond }] = await Promise.all([reading.finally(() => (isReading = false)), moving()]);
  await rig.delete();
  client.close();
  return bytesPerSecond / FULL_HD_BYTES;
}

export async function controls() {
  const file = join(scratch(), 'picture.png');
  await output('ffmpeg', [...'-v error -f lavfi -i testsrc2=size=1920x1080 -frames:v 1'.split(' '), file]);
  const [release] = releases;
  const servers = [await serve(), await serve([], { command: commandOf(builtRelease(release)) })];
  const [ours, released] = servers;
  const pattern = { pattern: 'bars' };
  try {
    const rates = await medians({
      pattern: () => adjusting(ours, pattern),
      releasedPattern: () => adjusting(released, pattern),
      picture: () => adjusting(ours, { file }),
      releasedPicture: () => adjusting(released, { file }),
      floor: () => adjusting(ours, pattern, () => 64),
    });
    const row = (what, peer, theirs, atLeast) => {
      const work = `1080p YUYV while a control changes at every frame: a ${what}`;
      return { work, unit: 'fps', ours: rates[what], peer, theirs, atLeast };
    };
    return [
      row('pattern', `release ${release.version}`, rates.releasedPattern, 2),
      row('picture', `release ${release.version}`, rates.releasedPicture, 2),
      row('pattern', 'the same calls, setting one brightness', rates.floor),
    ];
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
