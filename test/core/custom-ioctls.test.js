import assert from 'node:assert/strict';
import { CustomIoctls, ioctlNumber } from '../../dist/driver-kit/index.js';
import { numbers, registers } from '../support/register-driver.js';
import { outcome, useServer } from '../support/server.js';

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

describe("a driver's own ioctls", () => {
  const lab = useServer({ drivers: [registers] });
  const swap = (file, text, length = text.length) =>
    file.ioctl('CUSTOM', { number: numbers.SWAP, data: words(length, 0, 0, 0), buffers: [Buffer.from(text)] });

  it('take bytes, buffers and a value, and show in the trace by name', async () => {
    const { rig, camera } = await lab.camera('registers');
    assert.equal(String((await swap(camera, 'xy')).buffers[0]), 'ab');
    assert.deepEqual((await camera.ioctl('CUSTOM', { number: numbers.READ, data: words(1, 0) })).data, words(1, 0x79));
    assert.equal((await camera.ioctl('CUSTOM', { number: numbers.DOUBLE, value: 21n })).status, 42);
    const calls = (await rig.trace()).map(({ call }) => call);
    assert.deepEqual(calls.slice(-3), ['ACME_SWAP', 'ACME_READ', 'ACME_DOUBLE']);
  });

  it('refuse wrong lengths, too much memory, a lower priority and an impossible result', async () => {
    const { rig, camera } = await lab.camera('registers');
    assert.equal(await outcome(camera.ioctl('CUSTOM', { number: numbers.READ, data: words(1) })), 'EFAULT');
    assert.equal(await outcome(swap(camera, 'xy', 3)), 'EFAULT');
    assert.equal(await outcome(swap(camera, 'xy', (1 << 20) + 1)), 'EINVAL');
    assert.equal(await outcome(camera.ioctl('CUSTOM', { number: numbers.DOUBLE, value: 1n << 31n })), 'EIO');
    await (await rig.open('/dev/video0')).ioctl('S_PRIORITY', { priority: 3 });
    assert.equal(await outcome(swap(camera, 'xy')), 'EBUSY');
  });

  it('take faults', async () => {
    const { camera } = await lab.camera({ profile: 'registers', faults: [{ ioctl: 'CUSTOM', errno: 'EPROTO' }] });
    assert.equal(await outcome(swap(camera, 'xy')), 'EPROTO');
  });

  it('must be told apart, and have numbers that a program can use', () => {
    const one = { name: 'ONE', number: numbers.READ, run() {} };
    assert.throws(() => new CustomIoctls([one, { ...one, name: 'TWO' }]), /"TWO" has the number of ONE/);
    assert.throws(() => new CustomIoctls([{ ...one, number: 0x80685600 }]), /the number of QUERYCAP/);
    assert.throws(() => new CustomIoctls([{ ...one, name: 'read' }]), /capitals/);
    assert.throws(() => ioctlNumber('_IOR', 'V', 1, 1 << 14), /a size up to 16383/);
  });

  it('are ENOTTY where they are unknown, and show in the trace by number', async () => {
    for (const profile of ['registers', 'webcam']) {
      const { rig, camera } = await lab.camera(profile);
      assert.equal(await outcome(camera.ioctl('CUSTOM', { number: 0x808c563d })), 'ENOTTY');
      const { call, errno, error } = (await rig.trace()).at(-1);
      assert.deepEqual([call, errno], ['0x808c563d', 'ENOTTY']);
      assert.match(error, /_IOR\('V', 61, 140\)/);
    }
  });
});
