// The bridge against a library that sends anything at all.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { Bridge } from '../../dist/bridge/bridge.js';
import { decode } from '../../dist/bridge/structs/layout.js';
import { encodeOrder, header, LONGEST_PAYLOAD, orders, requests } from '../../dist/bridge/preload/wire.js';
import { ioctls } from '../../dist/protocol/ioctls.js';
import { errnos } from '../../dist/uapi/errno.js';
import { useServer } from '../support/server.js';
import { seeded } from '../support/seeded.js';

const NOTHING = Buffer.alloc(0);

const message = (type, args, payload = NOTHING) =>
  Buffer.concat([encodeOrder(type, args, payload.length), payload, Buffer.alloc(4)]);

/** The library's end of one connection. */
class Link {
  #held = NOTHING;

  constructor(bridge) {
    this.socket = connect(join(bridge.folder, 'socket')).on('error', () => {});
    this.#pieces = this.socket[Symbol.asyncIterator]();
  }

  #pieces;

  async #take(length) {
    while (this.#held.length < length) this.#held = Buffer.concat([this.#held, (await this.#pieces.next()).value]);
    const bytes = this.#held.subarray(0, length);
    this.#held = this.#held.subarray(length);
    return bytes;
  }

  /** Resolves to the result. `answer` gives the arguments and payload with which an order is answered. */
  async call(request, answer) {
    this.socket.write(request);
    for (;;) {
      const { type, length, args } = decode(header, await this.#take(header.size));
      await this.#take(length);
      if (type === orders.DONE) return Number(args[0]);
      if (type !== orders.STORE) this.socket.write(message(requests.ANSWER, ...(await answer(type, args))));
    }
  }
}

const word = fc.oneof(
  { weight: 6, arbitrary: fc.nat(2) },
  { weight: 2, arbitrary: fc.nat(14) },
  fc.constantFrom(0x7fff_ffff, 0x8000_0000, 0xffff_ffff, 0x98_0900, 0x0f01_0000),
  fc.nat(0xffff_ffff),
);
const bytes = fc
  .array(word, { minLength: 64, maxLength: 64 })
  .map((words) => Buffer.from(Uint32Array.from(words).buffer));
const argument = fc.oneof(fc.bigInt(-1n, 8n), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
const sixArguments = fc.array(argument, { minLength: 6, maxLength: 6 });
const filled = (length, pattern) => (length > 0 ? Buffer.alloc(length, pattern) : NOTHING);

describe("the bridge's messages", () => {
  const lab = useServer();
  let rig;
  let bridge;
  let files;

  async function open({ major, minor }) {
    let file;
    const result = await new Link(bridge).call(message(requests.OPEN, [major, minor, 2]), async (_, [id]) => {
      assert.equal(await new Link(bridge).call(message(requests.ATTACH, [(file = id)])), 0);
      return [[3]];
    });
    assert.equal(result, 3);
    return file;
  }

  beforeEach(async () => {
    rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'vivid-mplane' }, { profile: 'isp' }] });
    bridge = await Bridge.start(rig);
    const nodes = (await rig.devices()).flatMap((device) => device.nodes);
    files = await Promise.all(
      ['video0', 'video1', 'v4l-subdev0', 'media0'].map((name) =>
        open(nodes.find(({ path }) => path === `/dev/${name}`)),
      ),
    );
  });

  afterEach('leaves no handle, memory or file behind', async () => {
    await bridge.close();
    assert.equal(lab.server.lab.host.handles.size, 0);
    assert.equal(existsSync(bridge.folder), false);
  });

  it('answers any ioctl with any argument, and never with an error of its own', async () => {
    const link = new Link(bridge);
    const seen = new Set();
    const anyIoctl = fc.constantFrom(...Object.values(ioctls).map(({ request }) => request));
    const property = fc.asyncProperty(fc.nat(3), anyIoctl, bytes, sixArguments, async (file, number, content, args) => {
      const request = message(
        requests.IOCTL,
        [files[file], 1, number, 4096],
        content.subarray(0, (number >>> 16) & 0x3fff),
      );
      const result = await link.call(request, (order, [, length]) => [
        args,
        filled(order === orders.LOAD ? Number(length) : 0, content),
      ]);
      seen.add(result);
      // A descriptor that the program fails to make is the only way to EIO.
      const makesDescriptor = [ioctls.EXPBUF, ioctls.MEDIA_IOC_REQUEST_ALLOC].some((row) => row.request === number);
      assert.ok(result <= 0 && (makesDescriptor || ![errnos.EIO, errnos.ENODEV].includes(-result)), `result ${result}`);
    });
    await fc.assert(property, seeded(800));
    assert.ok([0, -errnos.EINVAL, -errnos.ENOTTY].every((result) => seen.has(result)));
  });

  it('serves on after any messages, whole or cut short', async () => {
    const anyMessage = fc
      .tuple(fc.nat(13), sixArguments, bytes, fc.nat(64))
      .map(([type, args, content, length]) => message(type, args, content.subarray(0, length)));
    const stream = fc.array(fc.oneof({ weight: 9, arbitrary: anyMessage }, bytes), { maxLength: 4 });
    const property = fc.asyncProperty(stream, fc.nat(8), async (messages, cut) => {
      const { socket } = new Link(bridge);
      const all = Buffer.concat(messages);
      socket.write(all.subarray(0, Math.max(all.length - cut * (cut & 1), 0)));
      const witness = new Link(bridge);
      assert.equal(await witness.call(message(requests.IOCTL, [files[0], 0, ioctls.QUERYCAP.request, 4096])), 0);
      socket.destroy();
      witness.socket.destroy();
    });
    await fc.assert(property, seeded(150));
  });

  it('hangs up at once on a message that is too long', async () => {
    const { socket } = new Link(bridge);
    socket.resume().write(encodeOrder(requests.IOCTL, [], LONGEST_PAYLOAD + 1));
    const [hadError] = await once(socket, 'close');
    assert.equal(hadError, false);
  });
});
