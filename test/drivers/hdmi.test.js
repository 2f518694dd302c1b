import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Cid, EventType, Field } from '../../dist/index.js';
import { collect, drain } from '../support/frames.js';
import { v4l2d } from '../support/programs.js';
import { outcome, useServer } from '../support/server.js';
import { seeded } from '../support/seeded.js';

describe('hdmi', () => {
  const lab = useServer();

  async function card(keys) {
    const { rig, camera } = await lab.camera({ profile: { extends: 'hdmi', signal: '640x480p60', ...keys } });
    await camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.SOURCE_CHANGE });
    const event = () =>
      outcome(camera.ioctl('DQEVENT', {}, { nonblocking: true }).then(({ event }) => event.sourceChanges));
    return { rig, camera, event, query: () => camera.ioctl('QUERY_DV_TIMINGS') };
  }

  it('reports each kind of lost signal as Linux does, with an event', async () => {
    const { rig, camera, event, query } = await card();
    for (const [signal, errno, status, power] of [
      ['none', 'ENOLINK', 0x3, 0],
      ['UNSTABLE', 'ENOLCK', 0x1_0100, 1],
      ['3840x2160p60', 'ERANGE', 0x1_0100, 1],
    ]) {
      await rig.setSignal(signal);
      assert.equal(await event(), 1);
      await assert.rejects(query(), { errno });
      assert.equal((await camera.ioctl('ENUMINPUT')).input.status, status);
      assert.equal(await camera.getControl(Cid.DV_RX_POWER_PRESENT), power);
    }
    assert.equal((await query().catch((error) => error)).details.timings.pixelClock, 594_000_000n);
    await rig.setSignal('3840x2160p60');
    assert.equal(await event(), 'ENOENT');
  });

  it('stalls on a new signal, and resumes once the program has set its timings', async () => {
    const { rig, camera, query } = await card();
    await camera.start();
    await rig.advance('40ms');
    assert.equal((await drain(camera)).length, 2);
    await rig.setSignal('720x576p50');
    await rig.advance('1s');
    assert.deepEqual(await drain(camera), []);
    await assert.rejects(camera.ioctl('S_DV_TIMINGS', await query()), { errno: 'EBUSY' });
    await camera.stop();
    await camera.ioctl('S_DV_TIMINGS', await query());
    await camera.start();
    await rig.advance('40ms');
    const [first, second] = await drain(camera);
    assert.deepEqual([first.data.length, second.time - first.time], [720 * 576 * 2, 20_000_000n]);
  });

  it('goes on by itself when the same signal comes back', async () => {
    const { rig, camera } = await card();
    await camera.start();
    await rig.setSignal('none');
    await rig.advance('1s');
    await rig.setSignal('640x480p60');
    await rig.advance('40ms');
    assert.equal((await drain(camera)).length, 2);
  });

  it('can show blue or fail instead', async () => {
    const blue = await card({ onLoss: 'blue', signal: 'none' });
    await blue.camera.start({ pixelFormat: 'RGB3' });
    await blue.rig.advance('20ms');
    assert.deepEqual([...(await drain(blue.camera))[0].data.subarray(0, 3)], [0, 0, 255]);
    const failing = await card({ onLoss: 'error' });
    await failing.camera.start();
    await failing.rig.setSignal('none');
    await assert.rejects(failing.camera.dequeueBuffer(), { errno: 'EIO' });
  });

  it('takes interlaced, slowed and custom timings, which Capture follows', async () => {
    const { rig, camera, query } = await card();
    await rig.setSignal('1920x1080i59.94');
    await camera.ioctl('S_DV_TIMINGS', await query());
    assert.equal((await camera.getFormat()).field, Field.INTERLACED);
    const { parameters } = await camera.ioctl('G_PARM', { type: camera.type });
    assert.deepEqual(parameters.timePerFrame, { numerator: 1001, denominator: 30000 });

    const live = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'hdmi' }] });
    await live.setSignal({ width: 701, height: 400, hSync: 299, vSync: 100, pixelClock: 50_000_000n });
    const [{ format, interval }] = await collect(live.capture('', { frames: 1 }));
    assert.deepEqual([format.pix.width, format.pix.height, interval], [702, 400, { numerator: 1, denominator: 100 }]);
    await live.setSignal('none');
    await assert.rejects(collect(live.capture('', { frames: 1 })), { errno: 'ENOLINK' });
  });

  it('refuses a signal that is no signal, and a device with no such input', async () => {
    const { rig, camera, event } = await card();
    await assert.rejects(rig.setSignal('1280x720p61'), { errno: 'EINVAL', message: /did you mean "1280x720p60"/ });
    await assert.rejects(rig.setSignal({ width: 640, height: 480 }), { errno: 'EINVAL', message: /pixel clock/ });
    await assert.rejects(camera.ioctl('S_DV_TIMINGS', { timings: { width: 64, height: 48, pixelClock: 1n } }), {
      errno: 'EINVAL',
    });
    assert.equal(await event(), 'ENOENT');
    await assert.rejects((await lab.camera()).rig.setSignal('none'), {
      errno: 'EINVAL',
      message: /no digital video input/,
    });
  });

  it('loses the signal while it has no EDID', async () => {
    const { camera, event, query } = await card();
    const { edid } = await camera.ioctl('G_EDID', { blocks: 256 });
    await camera.ioctl('S_EDID');
    assert.equal(await event(), 1);
    await assert.rejects(query(), { errno: 'ENOLINK' });
    await assert.rejects(camera.ioctl('G_EDID', { blocks: 1 }), { errno: 'ENODATA' });
    await camera.ioctl('S_EDID', { edid });
    assert.equal(await event(), 1);
    assert.equal((await query()).timings.width, 640);
  });

  it('refuses an EDID that is too long, or whose physical address is impossible', async () => {
    const { camera } = await card();
    const { errno, details } = await camera.ioctl('S_EDID', { edid: Buffer.alloc(5 * 128) }).catch((error) => error);
    assert.deepEqual([errno, details.edidBlocks], ['E2BIG', 4]);
    const { edid } = await camera.ioctl('G_EDID', { blocks: 2 });
    edid.writeUInt16BE(0x1020, edid.indexOf(Buffer.from([3, 12, 0]), 128) + 3);
    await assert.rejects(camera.ioctl('S_EDID', { edid }), { errno: 'EINVAL', message: /1\.0\.2\.0/ });
  });

  it('stores any EDID whole, or refuses it and keeps the old one', async () => {
    const { camera } = await card();
    const { edid: good } = await camera.ioctl('G_EDID', { blocks: 2 });
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x65, 0x7f, 0xff));
    // Most changes land among the extension's data blocks, which are what is parsed.
    const edits = fc.array(fc.tuple(fc.oneof(fc.integer({ min: 126, max: 165 }), fc.nat(511)), byte), {
      maxLength: 12,
    });
    const damaged = fc.tuple(fc.constantFrom(128, 256, 256, 256, 384, 512), edits).map(([length, changes]) => {
      const edid = Buffer.concat([good, good.subarray(128), good.subarray(128)], length);
      for (const [at, value] of changes) edid[at] = value;
      return edid;
    });
    const junk = fc.uint8Array({ maxLength: 700, size: 'max' }).map((bytes) => Buffer.from(bytes));
    const seen = new Set();
    let stored = good;
    const property = fc.asyncProperty(
      fc.oneof({ arbitrary: damaged, weight: 4 }, { arbitrary: junk, weight: 1 }),
      async (edid) => {
        const result = await camera.ioctl('S_EDID', { edid }).then(
          () => 'stored',
          ({ reason }) => reason,
        );
        seen.add(result);
        if (result === 'stored') stored = edid;
        const read = await outcome(camera.ioctl('G_EDID', { blocks: 0xffff_ffff }));
        assert.deepEqual(read.edid ?? read, stored.length > 0 ? stored : 'ENODATA');
      },
    );
    await fc.assert(property, seeded(250));
    assert.deepEqual([...seen].sort(), ['E2BIG', 'EINVAL', 'stored']);
  });

  it('changes the signal from the command line', async () => {
    const { rig, query } = await card();
    assert.equal((await v4l2d(['signal', '1280x720p50'], { env: { ...process.env, ...rig.env } })).status, 0);
    assert.equal((await query()).timings.cea861Vic, 19);
  });
});
