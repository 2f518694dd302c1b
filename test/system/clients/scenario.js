import { createHash } from 'node:crypto';
import { Priority } from '../../../dist/index.js';
import { outcome } from '../../support/server.js';

/**
 * Two handles contend by priority, stream, meet faults and then an unplug. Returns a line for each step, as
 * clients/python/tests/scenario.py and clients/go/internal/scenario print them. The frames are 4K, so that each client
 * joins chunks.
 */
export async function scenario(client) {
  const lines = [];
  const attempt = async (step, call) => lines.push(`${step} ${await outcome(call.then(() => 'ok'))}`);
  const rig = await client.createRig({ clock: 'manual', devices: [{ profile: 'webcam' }] });
  const recorder = await rig.open('/dev/video0', { label: 'recorder' });
  const viewer = await rig.open('/dev/video0', { label: 'viewer' });
  const take = async (frames) => {
    await rig.advance(100);
    for await (const { sequence, timestampNs, data } of recorder.frames({ frames }))
      lines.push(`frame ${sequence} ${timestampNs} ${createHash('sha256').update(data).digest('hex')}`);
  };

  await recorder.setPriority(Priority.RECORD);
  await attempt('viewer S_FMT', viewer.setFormat({ width: 320, height: 240 }));
  await rig.addFault({ ioctl: 'STREAMON', errno: 'ENOSPC', times: 1 });
  for (let tries = 0; tries < 2; tries++)
    await attempt('start', recorder.start({ width: 3840, height: 2160, pixelFormat: 'YUYV', fps: 30 }));
  await take(3);
  await attempt('viewer S_CTRL', viewer.setControl('brightness', 200));
  await recorder.setPriority(Priority.INTERACTIVE);
  await attempt('viewer S_CTRL', viewer.setControl('brightness', 200));
  await rig.addFault({ frame: 'drop', times: 1 });
  await take(2);
  await rig.unplug();
  await attempt('frames', recorder.frames({ frames: 1 }).next());
  await attempt('viewer G_FMT', viewer.getFormat());
  await attempt('close', recorder.close());
  await rig.delete();
  return lines;
}
