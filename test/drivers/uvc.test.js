// uvcvideo's media node and extension units, through the client.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { Cid, Client, EventType, UvcDataType, UvcQuery } from '../../dist/index.js';
import { root } from '../support/programs.js';
import { outcome, useServer } from '../support/server.js';

const { SET_CUR, GET_CUR, GET_MIN, GET_MAX, GET_RES, GET_LEN, GET_INFO, GET_DEF } = UvcQuery;
const [INTEGER, BOOLEAN, MENU, BUTTON, STRING] = [1, 2, 3, 4, 7];
const GUID = Buffer.from('c4d23476326c644f9a1076346c326421', 'hex');
const ID = 0x0a046d71;
const everyKey = parse(readFileSync(join(root, 'test/compatibility/uvc-1.yaml'), 'utf8'));

const get = async (camera, selector, query, size, unit = 3) => [
  ...(await camera.ioctl('UVCIOC_CTRL_QUERY', { unit, selector, query, size })).data,
];
const set = (camera, selector, bytes, unit = 3) =>
  camera.ioctl('UVCIOC_CTRL_QUERY', { unit, selector, query: SET_CUR, data: Buffer.from(bytes) });
const map = (camera, changes) =>
  camera.ioctl('UVCIOC_CTRL_MAP', {
    id: ID,
    name: 'Mine',
    entity: GUID,
    selector: 1,
    size: 8,
    v4l2Type: INTEGER,
    ...changes,
  });
const pathsOf = async (rig) => (await rig.devices()).map(({ nodes }) => nodes.map(({ path }) => path));

describe('the media node of a USB camera', () => {
  const lab = useServer();
  const topologyOf = async (profile) => {
    const media = await (await lab.rig({ devices: [{ profile }] })).open('/dev/media0');
    return { ...(await media.ioctl('MEDIA_IOC_G_TOPOLOGY')), info: await media.ioctl('MEDIA_IOC_DEVICE_INFO') };
  };

  it('numbers its objects as uvcvideo does', async () => {
    const { entities, interfaces, pads, links } = await topologyOf('uvc');
    assert.deepEqual(
      entities.map(({ id, name, flags }) => `${id} ${name} ${flags}`),
      ['1 v4l2d UVC Camera 1', '4 v4l2d UVC Camera 2 0', '8 Extension 3 0', '11 Processing 2 0', '14 Camera 1 0'],
    );
    assert.deepEqual([interfaces[0].id, pads[0].id], [0x03000002, 0x01000007]);
    assert.deepEqual(links[2], { id: 0x02000010, sourceId: 0x0100000a, sinkId: 0x01000007, flags: 3 });
  });

  it('has selectors, names and side branches', async () => {
    const { entities, info } = await topologyOf(everyKey);
    const names = entities.slice(2).map(({ name }) => name);
    assert.deepEqual(names, ['Processing 4', 'Extension 5', 'Selector 3', 'Lens', 'Input 2']);
    assert.deepEqual([info.driver, info.hardwareRevision], ['uvcvideo', 0x409]);
  });

  it('feeds a further video node, which shares the extension units', async () => {
    const moreNodes = [{ formats: [{ fourcc: 'GREY', sizes: [{ size: '64x48' }] }] }];
    const rig = await lab.rig({ devices: [{ profile: { extends: 'uvc', moreNodes } }] });
    const [first, second] = [await rig.open('/dev/video0'), await rig.open('/dev/video1')];
    await map(first);
    await second.setControl(ID, 1);
    assert.deepEqual(await get(first, 1, GET_CUR, 1), [1]);
    const { entities } = await (await rig.open('/dev/media0')).ioctl('MEDIA_IOC_G_TOPOLOGY');
    assert.equal(entities.length, 6);
  });

  it('moves no node of another device, and comes back after a plug', async () => {
    const alone = await lab.rig({ devices: [{ profile: { extends: 'uvc', uvc: false } }, { profile: 'isp' }] });
    const rig = await lab.rig({ devices: [{ profile: 'uvc' }, { profile: 'isp' }] });
    const expected = [['/dev/video0', '/dev/video1', '/dev/media1'], (await pathsOf(alone))[1]];
    assert.deepEqual(await pathsOf(rig), expected);
    assert.deepEqual((await rig.devices())[1].nodes, (await alone.devices())[1].nodes);
    const driverOf = async (path) => (await (await rig.open(path)).ioctl('MEDIA_IOC_DEVICE_INFO')).driver;
    await rig.unplug('uvc');
    await rig.plug('uvc');
    assert.deepEqual([await driverOf('/dev/media0'), await driverOf('/dev/media1')], ['vimc', 'uvcvideo']);
  });

  it('is refused when its units make no camera', async () => {
    const [camera, output] = [
      { id: 1, type: 'camera' },
      { id: 9, type: 'output', source: 1 },
    ];
    const extension = (...controls) => [camera, output, { id: 2, type: 'extension', source: 1, controls }];
    for (const [units, message] of [
      [[camera, { ...output, id: 1 }], /the id 1 is listed twice/],
      [[camera, { ...output, source: 4 }], /nothing has the id 4/],
      [[camera, { id: 2, type: 'processing', source: 1 }], /needs a terminal of the type output/],
      [[{ id: 1, type: 'processing', source: 1 }, output], /round in a circle/],
      [[camera, output, { id: 2, type: 'processing', source: 1 }], /would not find it/],
      [[{ ...camera, controls: [] }, output], /only an extension unit/],
      [[camera, output, { id: 2, type: 'extension', source: 1, guid: 'abc' }], /expected a GUID/],
      [extension({ selector: 1, max: 256 }), /does not fit in a size of 1/],
      [extension({ selector: 1, size: 0 }), /size/],
      [extension({ selector: 1, size: 1e9 }), /65535/],
      [extension({ selector: 1, max: 3, default: 4 }), /outside min to max/],
      [extension({ selector: 1 }, { selector: 1 }), /selector 1 is listed twice/],
    ])
      await assert.rejects(lab.rig({ devices: [{ profile: { extends: 'uvc', uvc: { units } } }] }), message);
  });
});

describe('an extension unit', () => {
  const lab = useServer();

  it('answers each request', async () => {
    const { camera } = await lab.camera('uvc');
    const answers = [];
    for (const query of [GET_LEN, GET_MIN, GET_MAX, GET_RES, GET_DEF]) answers.push(await get(camera, 2, query, 2));
    assert.deepEqual(answers.flat(), [2, 0, 0x9c, 0xff, 100, 0, 5, 0, 0, 0]);
    const info = await Promise.all([1, 3, 5].map((selector) => get(camera, selector, GET_INFO, 1)));
    assert.deepEqual(info.flat(), [0b1011, 0b01, 0b10]);
  });

  it('keeps a value for every handle, until it is unplugged', async () => {
    const { rig, camera } = await lab.camera({ profile: everyKey });
    await set(camera, 2, [0xf8, 0xff], 5);
    const other = await rig.open();
    assert.deepEqual(await get(other, 2, GET_CUR, 2, 5), [0xf8, 0xff]);
    await other.close();
    await camera.close();
    await rig.unplug();
    await rig.plug();
    assert.deepEqual(await get(await rig.open(), 2, GET_CUR, 2, 5), [0xfc, 0xff]);
  });

  it("refuses with uvcvideo's errnos, and changes nothing", async () => {
    const { rig, camera } = await lab.camera('uvc');
    for (const [errno, call] of [
      ['ENOENT', () => get(camera, 1, GET_CUR, 1, 2)],
      ['ENOENT', () => get(camera, 6, 0x55, 9)],
      ['EINVAL', () => get(camera, 1, 0x55, 9)],
      ['ENOBUFS', () => get(camera, 1, GET_LEN, 1)],
      ['ENOBUFS', () => set(camera, 3, [1])],
      ['EBADRQC', () => set(camera, 3, [1, 2, 3, 4])],
      ['EBADRQC', () => get(camera, 5, GET_CUR, 1)],
      ['EFAULT', () => get(camera, 1, SET_CUR, 1)],
      ['ERANGE', () => set(camera, 2, [105, 0])],
      ['ERANGE', () => set(camera, 2, [0x97, 0xff])],
      ['EINVAL', () => set(camera, 2, [7, 0])],
      ['ENOTTY', async () => get(await rig.open('/dev/video1'), 1, GET_CUR, 1)],
      ['ENOTTY', async () => get((await lab.camera('webcam')).camera, 1, GET_CUR, 1)],
    ])
      assert.equal(await outcome(call()), errno, String(call));
    assert.deepEqual(await get(camera, 2, GET_CUR, 2), [0, 0]);
  });

  it('takes faults', async () => {
    const { camera } = await lab.camera({ profile: 'uvc', faults: [{ ioctl: 'UVCIOC_CTRL_QUERY', errno: 'EPIPE' }] });
    assert.equal(await outcome(get(camera, 1, GET_CUR, 1)), 'EPIPE');
  });
});

describe('a mapped control', () => {
  const lab = useServer();
  const query = async (camera, id = ID) => (await camera.ioctl('QUERYCTRL', { id })).control;

  it('has the limits of its bits, and rounds and sends what is set', async () => {
    const { rig, camera } = await lab.camera('uvc');
    await map(camera, { selector: 2, size: 16, dataType: UvcDataType.SIGNED });
    const other = await rig.open();
    const { name, minimum, maximum, step, flags } = await query(other);
    assert.deepEqual([name, minimum, maximum, step, flags], ['Mine', -100n, 100n, 5n, 0]);
    await other.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: ID });
    await camera.setControl(ID, -41);
    assert.deepEqual(await get(camera, 2, GET_CUR, 2), [0xd8, 0xff]);
    assert.equal((await other.ioctl('DQEVENT')).event.control.value, -40n);
    await set(camera, 2, [15, 0]);
    assert.equal(await other.getControl(ID), 15);
  });

  it('changes only its own bits, as a boolean, a menu or a button', async () => {
    const { camera } = await lab.camera('uvc');
    const menu = [0, 9].map((value) => ({ value, name: `Mode ${value}` }));
    await set(camera, 4, Array(16).fill(0x01));
    await map(camera, { id: ID, selector: 4, size: 1, offset: 1, v4l2Type: BOOLEAN });
    await map(camera, { id: ID + 1, selector: 4, size: 4, offset: 14, v4l2Type: MENU, menu });
    await map(camera, { id: ID + 2, selector: 4, size: 2, offset: 28, v4l2Type: BUTTON });
    for (const id of [ID, ID + 1, ID + 2]) await camera.ioctl('S_CTRL', { id, value: 1 });
    assert.deepEqual((await get(camera, 4, GET_CUR, 16)).slice(0, 5), [0x03, 0x41, 0x02, 0x31, 0x01]);
    assert.equal((await camera.ioctl('QUERYMENU', { id: ID + 1, index: 1 })).name, 'Mode 9');
    assert.equal(await outcome(camera.ioctl('S_CTRL', { id: ID + 1, value: 2 })), 'ERANGE');
  });

  it('goes stale after a raw write, unless the camera says that it updates itself', async () => {
    const { camera } = await lab.camera({ profile: everyKey });
    const entity = Buffer.from('820661637050ab49b8ccb3855e8d221f', 'hex');
    await map(camera, { entity, selector: 2, size: 16, dataType: UvcDataType.SIGNED });
    assert.equal(await camera.getControl(ID), -4);
    await set(camera, 2, [6, 0], 5);
    assert.equal(await camera.getControl(ID), -4);
  });

  it('takes the name of a standard id, the access of its bits, and any private id', async () => {
    const { camera } = await lab.camera('uvc');
    await map(camera, { id: Cid.PAN_RELATIVE, name: '', selector: 5 });
    await map(camera, { id: 0x08000000, selector: 3 });
    assert.equal((await query(camera, Cid.PAN_RELATIVE)).name, 'Pan, Relative');
    assert.equal(await outcome(camera.getControl(Cid.PAN_RELATIVE)), 'EACCES');
    assert.equal(await camera.getControl(0x08000000), 1);
    assert.equal(await outcome(camera.setControl(0x08000000, 2)), 'EACCES');
  });

  it("is refused with uvcvideo's errnos", async () => {
    const { camera } = await lab.camera('uvc');
    for (const [errno, changes] of [
      ['EINVAL', { dataType: 6 }],
      ['EINVAL', { name: '' }],
      ['ENOTTY', { v4l2Type: STRING }],
      ['EINVAL', { v4l2Type: MENU }],
      ['EINVAL', { id: 0x80000001 }],
      ['ENOENT', { entity: Buffer.alloc(16) }],
      ['ENOENT', { selector: 9 }],
      ['EINVAL', { offset: 1 }],
      ['EINVAL', { selector: 4, size: 33 }],
    ])
      assert.equal(await outcome(map(camera, changes)), errno, JSON.stringify(changes));
    assert.equal(await outcome(query(camera)), 'EINVAL');
    await map(camera);
    assert.equal(await outcome(map(camera)), 'EEXIST');
  });

  it('is one of 1024 at most', async () => {
    const direct = new Client(lab.address, { session: lab.server.connect() });
    const rig = await direct.createRig({ devices: [{ profile: 'uvc' }] });
    const camera = await rig.open();
    for (let id = ID; id < ID + 1024; id++) await map(camera, { id });
    assert.equal(await outcome(map(camera, { id: ID - 1 })), 'ENOMEM');
    await rig.delete();
    direct.close();
  });
});
