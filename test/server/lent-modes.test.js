import assert from 'node:assert/strict';
import { Cancellation } from '../../dist/base/cancellation.js';
import { Remote, RemoteHandle } from '../../dist/bridge/remote.js';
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

  it('is given up by the bridge at the first ENODEV, however long it was to last', async () => {
    class LongLoans extends Remote {
      isFar = true;
      sent = [];
      async call(method, ...rest) {
        this.sent.push(method);
        const response = await super.call(method, ...rest);
        return response.validMs ? { ...response, validMs: 60_000 } : response;
      }
    }
    const { rig } = await lab.camera('webcam');
    const remote = new LongLoans(rig);
    const handle = new RemoteHandle(remote, await remote.open('/dev/video0', 'lister', 1));
    const list = () =>
      handle.callAndWait('enumFrameSizes', { pixelFormat: 'YUYV' }, { interruption: new Cancellation() });
    for (let call = 0; call < 40; call++) await list();
    assert.ok(remote.sent.length < 20);
    await handle.call('queryCapabilities', {});
    await rig.unplug();
    await assert.rejects(handle.call('queryCapabilities', {}), { errno: 'ENODEV' });
    await assert.rejects(list(), { errno: 'ENODEV' });
    await handle.close();
  });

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
