import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import sharp from 'sharp';
import { Priority, startServer } from '../../dist/index.js';
import { Cid } from '../../dist/uapi/controls.js';
import { until, useServer } from '../support/server.js';

/** Not fetch, which cannot set Host. */
function ask({ server }, line, { body: sent, ...args } = {}, headers = {}) {
  const [method, path] = line.split(' ');
  const url = `http://${server.httpAddress}${path}?${new URLSearchParams(args)}`;
  // As a browser does. Else the server closes the connection on a request that it refuses before its end.
  headers = { connection: 'keep-alive', ...headers };
  return new Promise((resolve, reject) => {
    const answered = async (response) => {
      const body = await buffer(response);
      resolve({ status: response.statusCode, headers: response.headers, body, text: body.toString() });
    };
    request(url, { method, headers, agent: false }, answered).on('error', reject).end(sent);
  });
}

const http = '127.0.0.1:0';
const node = '/dev/video0';
const changes = ['control', 'link', 'plug', 'unplug', 'show', 'fault']
  .map((name) => `POST /page/${name}`)
  .concat('DELETE /page/fault');
const everything = ['GET /', 'GET /page/main.js', 'GET /page/state', 'GET /page/picture', ...changes];

describe('the routes of the web page', () => {
  const lab = useServer({ http, allowedHosts: ['Cameras.example'] });
  const idOf = async (rig) => (await rig.state()).info.id;
  const view = async (rig) => JSON.parse((await ask(lab, 'GET /page/state', { rig, after: 0 })).text).rig;

  async function look(rig, path = node) {
    const { status, headers, body, text } = await ask(lab, 'GET /page/picture', { rig, node: path });
    if (status !== 200) return { problem: text };
    const pixels = await sharp(body).greyscale().raw().toBuffer();
    return { origin: headers['x-picture'], light: pixels.reduce((sum, value) => sum + value) / pixels.length };
  }

  it('serves the page under a strict policy', async () => {
    const { status, headers } = await ask(lab, 'GET /');
    assert.deepEqual([status, headers['content-type']], [200, 'text/html; charset=utf-8']);
    assert.match(headers['content-security-policy'], /^default-src 'none';.*frame-ancestors 'none'/);
    assert.doesNotMatch(headers['content-security-policy'], /'unsafe-/);
    assert.equal((await ask(lab, 'GET /page/viz.js')).status, 200);
  });

  it('previews each kind of camera, and leaves no mark', async () => {
    const faults = [{ call: 'open', errno: 'EIO' }, { frame: 'black' }];
    const profiles = ['webcam', 'vivid', 'hdmi', 'tv-stick', 'isp'];
    const rig = await lab.rig({ clock: 'manual', devices: profiles.map((profile) => ({ profile, faults })) });
    const marks = () => Promise.all([rig.state(), rig.trace(), rig.faults()]);
    const before = await marks();
    const id = await idOf(rig);
    for (const { name, nodes } of (await view(id)).devices) {
      const { origin, light, problem } = await look(id, nodes.find((each) => each.hasPicture).path);
      assert.ok(origin === 'preview' && light > 30, `${name}: ${problem ?? light}`);
    }
    assert.deepEqual(await marks(), before);
  });

  it("shows a stream's last frame, and counts frames and drops without taking any", async () => {
    const { rig, camera } = await lab.camera({ faults: [{ frame: 'black' }] });
    const id = await idOf(rig);
    const stream = { type: 1, memory: 1 };
    await camera.ioctl('REQBUFS', { ...stream, count: 2 });
    for (const index of [0, 1]) await camera.ioctl('QBUF', { buffer: { ...stream, index } });
    await camera.ioctl('STREAMON', stream);
    assert.match((await look(id)).problem, /no frame yet/);
    await rig.advance(170);
    const { origin, light } = await look(id);
    assert.ok(origin === 'stream' && light < 5, `${origin} ${light}`);
    const [{ frames, dropped, buffers }] = (await view(id)).devices[0].nodes[0].queues;
    assert.deepEqual([frames, dropped, buffers.map(({ state }) => state)], [2, 3, ['done', 'done']]);
    assert.equal((await camera.ioctl('DQBUF', stream)).buffer.sequence, 0);
    await camera.ioctl('STREAMOFF', stream);
    assert.equal((await look(id)).origin, 'preview');
  });

  it('offers to show files to cameras alone', async () => {
    const rig = await lab.rig({ devices: ['vivid-full', 'vim2m', 'sdr'].map((profile) => ({ profile })) });
    const nodes = (await view(await idOf(rig))).devices.flatMap((device) => device.nodes);
    assert.deepEqual(
      nodes.filter(({ isCamera }) => isCamera).map(({ path }) => path),
      [node],
    );
  });

  it('says that an HDMI input has no signal', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'hdmi' }] });
    await rig.setSignal('none');
    assert.match((await look(await idOf(rig))).problem, /no signal/);
  });

  it('lets the formats of a previewed pipeline be set', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'isp' }] });
    assert.equal((await look(await idOf(rig))).origin, 'preview');
    const sensor = await rig.open('/dev/v4l-subdev0');
    const { format } = await sensor.ioctl('SUBDEV_G_FMT', { which: 1 });
    await sensor.ioctl('SUBDEV_S_FMT', { which: 1, format: { ...format, width: 320 } });
    assert.match((await look(await idOf(rig))).problem, /320x480/);
  });

  it('sets a control as a program does, and shows no token', async () => {
    const { rig, camera } = await lab.camera();
    const id = await idOf(rig);
    const set = (value) => ask(lab, 'POST /page/control', { rig: id, node, id: Cid.BRIGHTNESS, body: `${value}` });
    const { light } = await look(id);
    assert.equal((await set(1000)).status, 204);
    assert.ok((await look(id)).light > light + 20);
    await camera.ioctl('S_PRIORITY', { priority: Priority.RECORD });
    assert.match((await set(0)).text, /^EBUSY/);
    assert.deepEqual((await view(id)).devices[0].nodes[0].handles, [
      { id: 1, label: 'first', priority: 'record', calls: [] },
    ]);
    const shown = JSON.stringify(await view(id));
    for (const token of [rig.token, camera.token]) assert.ok(!shown.includes(token.split('.').at(-1)));
  });

  it('sets text, 64-bit and bitmask controls', async () => {
    const rig = await idOf(await lab.rig({ devices: [{ profile: 'vivid' }] }));
    const find = async (type) =>
      (await view(rig)).devices[0].nodes.flatMap((each) => each.controls).find((control) => control.type === type);
    for (const [type, value] of Object.entries({
      string: 'a&b',
      integer64: '9007199254740993',
      bitmask: '0x80000000',
    })) {
      const { text } = await ask(lab, 'POST /page/control', { rig, node, id: (await find(type)).id, body: value });
      assert.equal((await find(type)).value, value, text);
    }
  });

  it('takes a fault in each form that the command takes', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }] });
    const args = { rig: await idOf(rig), device: 'webcam' };
    const fault = { ioctl: ['S_FMT', 'TRY_FMT'], errno: 'EIO', when: { size: '640x480', fourcc: 'YUYV' } };
    for (const body of [
      'ioctl=[S_FMT,TRY_FMT] errno=EIO when.size=640x480 when.fourcc=YUYV',
      ` ioctl='[S_FMT, TRY_FMT]'  "errno=EIO" when.size=640x480\nwhen.fourcc="YUYV"\n`,
      'ioctl=[S_FMT, TRY_FMT] errno=EIO when={ size: 640x480, fourcc: YUYV }',
      'ioctl:\n  - S_FMT\n  - TRY_FMT\nerrno: EIO # errno=EBUSY\nwhen:\n  size: 640x480\n  fourcc: YUYV\n',
      JSON.stringify(fault),
      `'${JSON.stringify(fault)}'`,
    ]) {
      const { status, text } = await ask(lab, 'POST /page/fault', { ...args, body });
      assert.equal(status, 204, text);
      assert.deepEqual(JSON.parse((await rig.faults()).at(-1).fault), fault);
    }
  });

  it("gives a slider's values one handle, which soon closes, and at once at an unplug", async () => {
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }] });
    const args = { rig: await idOf(rig), node, id: Cid.BRIGHTNESS, more: 1 };
    for (const body of ['1', '2']) await ask(lab, 'POST /page/control', { ...args, body });
    await until(async () => (await rig.state()).info.handles === 0);
    assert.deepEqual(
      (await rig.trace()).map(({ call }) => call),
      ['open', 'S_EXT_CTRLS', 'S_EXT_CTRLS', 'close'],
    );
    await ask(lab, 'POST /page/control', { ...args, body: '3' });
    await rig.unplug();
    assert.equal((await rig.plug()).nodes[0].path, node);
  });

  it('gives the last calls of a watched rig that has ended', async () => {
    const { rig, camera } = await lab.camera();
    const id = await idOf(rig);
    const after = (await view(id)).trace.at(-1).number;
    await assert.rejects(camera.streamOn());
    await rig.delete();
    const { rig: gone, lastCalls } = JSON.parse((await ask(lab, 'GET /page/state', { rig: id, after })).text);
    assert.deepEqual([gone, lastCalls[0].call, lastCalls[0].errno], [undefined, 'STREAMON', 'EINVAL']);
  });

  describe('with little room for uploads', () => {
    const small = useServer({ http, limits: { uploadSize: 200_000, totalUploadSize: 300_000 } });
    const args = { rig: 1, device: 'webcam', name: 'noise.png' };
    const noise = (side) =>
      sharp(randomBytes(side * side * 3), { raw: { width: side, height: side, channels: 3 } })
        .png()
        .toBuffer();

    it('refuses a large picture, and keeps nothing of one that is refused or broken off', async () => {
      const large = await ask(small, 'POST /page/show', { ...args, body: await noise(400) });
      assert.deepEqual([large.status, /upload-size/.test(large.text)], [413, true], large.text);
      assert.equal((await ask(small, 'POST /page/show', { ...args, body: Buffer.alloc(190_000, 'x') })).status, 400);

      const url = `http://${small.server.httpAddress}/page/show?${new URLSearchParams(args)}`;
      const broken = request(url, { method: 'POST', headers: { 'content-length': 199_000 } }).on('error', () => {});
      await new Promise((resolve) => broken.write(Buffer.alloc(190_000), resolve));
      const body = await noise(200);
      const { uploads } = small.server.lab.host.pools;
      await until(() => uploads.used > 190_000);
      broken.destroy();
      await until(() => uploads.used === 0);
      assert.equal((await ask(small, 'POST /page/show', { ...args, body })).status, 204);
    });
  });

  it('names what is wrong with a request', async () => {
    const control = { rig: 1, node, id: Cid.BRIGHTNESS };
    for (const [line, args, status, words] of [
      ['GET /page/picture', { node }, 400, /"rig" is missing/],
      ['GET /page/picture', { rig: 'x', node }, 400, /whole number/],
      ['GET /page/picture', { rig: 999, node }, 404, /no rig 999/],
      ['GET /page/picture', { rig: 1, node: '/dev/video1' }, 404, /no picture/],
      ['POST /page/control', { ...control, body: '1.5' }, 400, /whole number/],
      ['POST /page/control', { ...control, body: `${2 ** 32}` }, 400, /does not fit/],
      ['POST /page/link', { ...control, enabled: 1 }, 404, /no link/],
      ['POST /page/fault', { rig: 1, device: 'webcam', body: 'frame: dorp' }, 400, /dorp/],
      ['POST /page/fault', { rig: 1, device: 'webcam', body: '#'.repeat(300_000) }, 413, /yaml-size/],
      ['POST /page/show', { rig: 1, device: 'webcam', name: 'a.png' }, 400, /"a.png" is empty/],
      ['POST /page/show', { rig: 1, device: 'webcam', name: 'a.png', body: 'words' }, 400, /a\.png/],
      ['POST /page/plug', { rig: 1, device: 'webcam' }, 409, /is plugged/],
    ]) {
      const answer = await ask(lab, line, args);
      assert.match(answer.text, words);
      assert.equal(answer.status, status, answer.text);
    }
  });

  it('answers only to addresses, localhost and allowed names', async () => {
    for (const host of ['localhost:1', 'a.localhost', '[::1]:8080', '10.1.2.3', 'cameras.EXAMPLE.:443'])
      assert.equal((await ask(lab, 'GET /', {}, { host })).status, 200, host);
    for (const host of [
      'localhost.evil.example',
      '127.0.0.1.evil.example',
      'xlocalhost',
      'a.cameras.example',
      'a@localhost',
    ])
      assert.equal((await ask(lab, 'GET /', {}, { host })).status, 403, host);
    const rebound = { host: 'evil.example', origin: 'http://evil.example' };
    for (const line of everything) assert.match((await ask(lab, line, {}, rebound)).text, /--allow-host/, line);
    for (const path of ['/healthz', '/readyz', '/metrics'])
      assert.equal((await ask(lab, `GET ${path}`, {}, rebound)).status, 200);
    await assert.rejects(startServer({ allowedHosts: ['https://a.example'] }), /no scheme, port or wildcard/);
  });

  it('takes changes from its own origin only', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }] });
    const args = { rig: await idOf(rig), device: 'webcam' };
    for (const origin of ['http://evil.example', 'http://127.0.0.1:1', 'null'])
      for (const line of changes) assert.equal((await ask(lab, line, args, { origin })).status, 403, line);
    assert.equal((await ask(lab, 'GET /page/unplug', args)).status, 405);
    assert.deepEqual((await rig.state()).unplugged, []);
    await ask(lab, 'POST /page/unplug', args, { origin: `http://${lab.server.httpAddress}` });
    assert.deepEqual((await rig.state()).unplugged, ['webcam']);
  });

  describe('with tokens', () => {
    const guarded = useServer({ http, deviceToken: 'device', labToken: 'lab' });
    const bearing = (token) => ({ authorization: `Basic ${btoa(`me:${token}`)}` });

    it('needs the lab token everywhere', async () => {
      for (const line of everything) {
        assert.equal((await ask(guarded, line)).status, 401, line);
        assert.equal((await ask(guarded, line, {}, bearing('device'))).status, 403, line);
      }
      assert.equal((await ask(guarded, 'GET /', {}, bearing('lab'))).status, 200);
    });
  });
});
