// A 1080p camera with optics, while it zooms and has noise.
import { join } from 'node:path';
import { Client } from '../../dist/index.js';
import { output, scratch } from '../../test/support/programs.js';
import { cpuSeconds, FULL_HD, medians, withOurs } from '../harness.js';

const FRAMES = 120;

/** Frames for each second of the server's CPU time, on all its threads. They are drawn into buffers, and not sent. */
async function zooming({ address, child }, picture) {
  const client = new Client(address);
  const rig = await client.createRig({ clock: 'manual', devices: [{ profile: 'uvc' }] });
  await rig.show(picture);
  const camera = await rig.open('/dev/video0');
  await camera.setControl('auto_exposure', 1);
  await camera.setControl('exposure_time_absolute', 25);
  await camera.setControl('gain', 128);
  await camera.start({ ...FULL_HD, pixelFormat: 'YUYV' });
  const frame = async (count) => {
    await camera.setControl('zoom_absolute', 100 + count);
    await rig.advance('33.334ms');
    await camera.queueBuffer((await camera.dequeueBuffer()).index);
  };
  for (let count = 0; count < 10; count++) await frame(count);
  const before = cpuSeconds(child);
  for (let count = 0; count < FRAMES; count++) await frame(count);
  const seconds = cpuSeconds(child) - before;
  await rig.delete();
  client.close();
  return FRAMES / seconds;
}

/** The same by ffmpeg's own count of its CPU time: a zoom, a tone curve, noise and packing. */
async function filtering(picture) {
  const filters = [
    'format=gbrp',
    `zoompan=z=1+on/100:x=iw/2-iw/zoom/2:y=ih/2-ih/zoom/2:d=${FRAMES}:s=1920x1080`,
    'lutrgb=r=val*0.9:g=val*0.9:b=val*0.9',
    'noise=alls=8:allf=t',
    'format=yuyv422',
  ];
  const command = `ffmpeg -nostdin -benchmark -filter_threads 1 -i ${picture} -vf ${filters.join()} -f null - 2>&1`;
  const [, user, system] = /utime=([\d.]+)s stime=([\d.]+)s/.exec(await output('sh', ['-fc', command]));
  return FRAMES / (Number(user) + Number(system));
}

export async function optics() {
  const picture = join(scratch(), 'picture.png');
  await output('ffmpeg', [...'-v error -f lavfi -i testsrc2=size=1920x1080 -frames:v 1'.split(' '), picture]);
  const { ours, theirs } = await withOurs((server) =>
    medians({ ours: () => zooming(server, picture), theirs: () => filtering(picture) }),
  );
  const work = '1080p YUYV from `uvc` while it zooms, with noise';
  return [
    { work, unit: 'fps a core', ours, peer: "ffmpeg's zoompan, lutrgb and noise", theirs, atLeast: 1 },
    { work, unit: 'fps a core', ours, peer: "the camera's own rate", theirs: 30, atLeast: 1 },
  ];
}
