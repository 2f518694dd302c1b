import assert from 'node:assert/strict';
import { useServer } from '../support/server.js';

describe('BorrowModes', () => {
  const lab = useServer();
  const borrow = ({ endpoint, token }, request) => endpoint.file.borrowModes({ handle: token, ...request });

  it('gives the lists of a camera', async () => {
    const { camera } = await lab.camera('webcam');
    const { validMs, formats } = await borrow(camera, { withFormats: true });
    const { pixelFormat, sizes } = formats[1];
    const { size, intervals } = sizes[2];
    assert.ok(validMs > 0);
    assert.deepEqual(size, (await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat, index: 2 })).discrete);
    const rate = (index) => camera.ioctl('ENUM_FRAMEINTERVALS', { pixelFormat, ...size, index });
    assert.deepEqual(intervals.at(-1), (await rate(intervals.length - 1)).discrete);
    await assert.rejects(rate(intervals.length), { errno: 'EINVAL' });
  });

  for (const [name, change] of Object.entries({
    AddFault: (rig) => rig.addFault({ frame: 'drop' }),
    Unplug: (rig) => rig.unplug(),
  })) {
    it(`has run out when ${name} returns, and is not renewed`, async () => {
      const { rig, camera } = await lab.camera('webcam');
      const asked = performance.now();
      const { validMs } = await borrow(camera);
      await change(rig);
      assert.ok(validMs > 0 && performance.now() >= asked + validMs);
      assert.deepEqual(await borrow(camera, { withFormats: true }), { validMs: 0, formats: [] });
    });
  }

  it('lends nothing of a driver whose lists can change, and takes no calls for its trace', async () => {
    const { camera } = await lab.camera('vivid');
    assert.deepEqual(await borrow(camera, { withFormats: true }), { validMs: 0, formats: [] });
    await assert.rejects(borrow(camera, { answered: [{ pixelFormat: 'YUYV' }] }), { errno: 'EINVAL' });
  });

  it('refuses more than 256 answered calls', async () => {
    const { camera } = await lab.camera('webcam');
    const answered = Array(257).fill({ pixelFormat: 'YUYV' });
    await assert.rejects(borrow(camera, { answered }), { errno: 'EINVAL', message: /takes 256 calls/ });
  });
});
