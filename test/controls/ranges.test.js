import assert from 'node:assert/strict';
import { useServer } from '../support/server.js';

describe("a control's range", () => {
  const lab = useServer();
  const id = 0x0098f000;
  const query = async (spec) => {
    const { camera } = await lab.camera({ profile: { extends: 'webcam', controls: [{ id, name: 'Mine', ...spec }] } });
    return (await camera.ioctl('QUERY_EXT_CTRL', { id })).control;
  };

  const most = {
    u8: 255n,
    u16: 65535n,
    u32: 2n ** 32n - 1n,
    integer: 2n ** 31n - 1n,
    integer64: 2n ** 63n - 1n,
    boolean: 1n,
  };
  for (const [type, max] of Object.entries(most))
    it(`ends by default at ${max} for ${type}`, async () => assert.equal((await query({ type })).maximum, max));

  it('may be stated wider than a u8 holds, as on Linux', async () =>
    assert.equal((await query({ type: 'u8', max: 1000 })).maximum, 1000n));

  it('is refused if the control could not hold what it starts with, or its step', async () => {
    for (const [spec, message] of [
      [{ type: 'u8', max: 1000, default: 256 }, /holds 0 to 255, so its default cannot be 256/],
      [{ type: 'u16', min: 65536, max: 70000 }, /holds 0 to 65535, so its min cannot be 65536/],
      [{ type: 'u8', max: 1000, value: 256 }, /cannot have the value 256/],
      [{ type: 'bitmask', max: 5, value: 2 }, /cannot have the value 2/],
      [{ step: 2 ** 31 }, /so its step cannot be 2147483648/],
    ])
      await assert.rejects(query(spec), { errno: 'EINVAL', message });
  });

  it("ends at 255 for vivid's array of pixels", async () => {
    const { camera } = await lab.camera('vivid');
    const { control } = await camera.ioctl('QUERY_EXT_CTRL', { id: id + 0x900 + 14 });
    assert.deepEqual([control.name, control.maximum], ['U8 Pixel Array', 255n]);
  });
});
