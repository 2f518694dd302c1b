// The rows of `npm run stress`, in small and without its meters.
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '../../dist/index.js';
import { ffmpeg } from '../support/ffmpeg.js';
import { collect } from '../support/frames.js';
import {
  cameraOf,
  checkOutcomes,
  Culprit,
  many,
  materials,
  mistakes,
  newcomer,
  serveSmall,
} from '../support/mistakes.js';
import { needs, scratch } from '../support/programs.js';
import { until } from '../support/server.js';

/** Enough to come to a limit, where the row has one. */
const scales = { webcams: 0.05, boards: 0.05, controls: 0.01, clips: 0.3, encoders: 0.4, photos: 0.2, flood: 0.05 };
const REFUSED = ['webcams', 'controls', 'encoders', 'buffers', 'devices'];

async function withSmall(options, use) {
  const server = await serveSmall(options);
  const client = new Client(server.address);
  try {
    await use(server, client);
  } finally {
    client.close();
    assert.equal(await server.stop(), 0);
  }
}

describe('a small server', () => {
  needs({ apt: ['ffmpeg'] });

  for (const [name, mistake] of Object.entries(mistakes)) {
    it(`serves a neighbour and a newcomer after ${mistake.what}`, () =>
      withSmall(mistake, async ({ address }, neighbour) => {
        const files = {};
        for (const need of mistake.needs ?? []) files[need] = await materials[need]();
        const frames = neighbour.capture('minimal', { unpaced: true });
        await frames.next();
        const culprit = new Culprit(address, { scale: scales[name] ?? 0.4, files });
        try {
          await mistake.make(culprit);
          checkOutcomes(name, culprit.outcomes);
          assert.ok(culprit.outcomes[name === 'keys' ? 'INVALID_FILE' : 'served'] > 0);
          if (REFUSED.includes(name)) assert.ok(culprit.outcomes.LIMIT > 0);
          await newcomer(address);
          for (let count = 0; count < 40; count++) assert.equal((await frames.next()).done, false);
        } finally {
          culprit.close();
        }
      }));
  }

  it('outlives an ffmpeg that cannot start for want of descriptors', () =>
    withSmall({ descriptors: 256, args: ['--max-connections', '9999'] }, async ({ address }, client) => {
      const rig = await client.createRig({ devices: [{ profile: cameraOf('H264', '64x48') }] });
      const first = () => collect(rig.capture('', { frames: 1 }));
      await first();
      const closeAll = await new Culprit(address).leak(300);
      await assert.rejects(first(), { errno: 'EIO', message: /ffmpeg did not start: .*EMFILE/ }).finally(closeAll);
      await until(() => first().catch(() => false));
    }));

  it('runs one decoder for jobs that each send their copy of a clip, and play it in step', () =>
    withSmall({ args: ['--picture-cache-mb', '0'] }, async ({ address, child }) => {
      const clip = join(scratch(), 'clip.mp4');
      await ffmpeg('-f', 'lavfi', '-i', 'testsrc2=320x240:r=30', '-frames:v', '90', '-pix_fmt', 'yuv420p', clip);
      const culprit = new Culprit(address);
      const jobs = await Promise.all(
        many(8, async (index) => {
          const file = join(scratch(), `copy${index}.mp4`);
          copyFileSync(clip, file);
          const rig = await culprit
            .client()
            .createRig({ clock: 'manual', devices: [{ profile: 'minimal', source: { file } }] });
          const camera = await rig.open();
          await camera.start();
          return { rig, frames: camera.frames() };
        }),
      );
      const children = () =>
        readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8')
          .split(' ')
          .filter((pid) => pid && readFileSync(`/proc/${pid}/comm`, 'utf8') === 'ffmpeg\n');
      try {
        for (let step = 0; step < 20; step++) {
          if (step === 10) await jobs.shift().rig.delete();
          const next = ({ rig, frames }) => Promise.all([frames.next(), rig.advance(33.334)]);
          const [first, ...others] = (await Promise.all(jobs.map(next))).map(([{ value }]) => value.data);
          assert.ok(others.every((data) => data.equals(first)));
        }
        assert.equal(children().length, 1);
      } finally {
        culprit.close();
      }
    }));

  it('refuses footage whose frames are too large to decode, and takes it on a larger server', async () => {
    const file = join(scratch(), 'large.mp4');
    await ffmpeg('-f', 'lavfi', '-i', 'color=red:4096x4096', '-frames:v', '1', '-preset', 'ultrafast', file);
    const rig = { devices: [{ profile: 'minimal', source: { file } }] };
    await withSmall({}, (_, client) =>
      assert.rejects(client.createRig(rig), { reason: 'LIMIT', message: /--max-memory/ }),
    );
    await withSmall({ args: ['--max-memory', '2Gi'] }, (_, client) => client.createRig(rig));
  });
});
