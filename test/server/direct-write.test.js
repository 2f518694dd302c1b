// The short cut under grpc-js, and what happens when a new version of it closes that.
import assert from 'node:assert/strict';
import { mock } from 'node:test';
import grpc from '@grpc/grpc-js';
import { EncodedMessage } from '../../dist/server/encoded-message.js';
import { collect } from '../support/frames.js';
import { useServer } from '../support/server.js';

/** Has grpc-js give its handlers calls that hide their inner layers, as another version of it might. */
function hideLayers() {
  const hidden = (call) =>
    new Proxy(call, {
      get(target, key) {
        const value = key === 'call' ? undefined : target[key];
        return typeof value === 'function' ? value.bind(target) : value;
      },
    });
  const { register } = grpc.Server.prototype;
  return mock.method(grpc.Server.prototype, 'register', function (path, handler, serialize, ...rest) {
    // All that grpc-js documents of a serializer is that it returns a Buffer.
    const strict = (message) => {
      const bytes = serialize(message);
      assert.ok(Buffer.isBuffer(bytes));
      return bytes;
    };
    return register.call(this, path, (call, ...more) => handler(hidden(call), ...more), strict, ...rest);
  });
}

/** Each gives the first frame of a camera. */
const ways = {
  StreamFrames: async (camera) => (await collect(camera.frames({ frames: 1 })))[0].data,
  Capture: async (_, rig) => (await collect(rig.capture('', { frames: 1 })))[0].data,
  Read: (camera) => camera.read(),
  async ReadBuffer(camera) {
    await camera.start();
    return camera.readBuffer({ index: (await camera.dequeueBuffer()).index });
  },
};

describe('a frame', () => {
  const usual = useServer();
  let hiding;
  before(() => (hiding = hideLayers()));
  const updated = useServer();
  before(() => hiding.mock.restore());
  afterEach(() => mock.restoreAll());

  for (const [name, take] of Object.entries(ways)) {
    it(`of ${name} is not copied, and is the same if the stream under grpc-js is out of reach`, async () => {
      const joins = mock.method(EncodedMessage.prototype, 'toBuffer').mock;
      const copies = () => joins.calls.filter(({ result }) => result.length >= 640 * 480).length;
      const frameFrom = (lab) => lab.camera('minimal', 'unpaced').then(({ camera, rig }) => take(camera, rig));
      const direct = await frameFrom(usual);
      assert.deepEqual([direct.length, copies()], [640 * 480 * 2, 0]);
      const ordinary = await frameFrom(updated);
      assert.deepEqual([ordinary.equals(direct), copies()], [true, 1]);
    });
  }
});
