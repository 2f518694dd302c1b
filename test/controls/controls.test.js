import assert from 'node:assert/strict';
import { Capability, ControlSet, defineDriver, ErrnoError, z } from '../../dist/driver-kit/index.js';
import { Cid, ControlType, ControlWhich, EventType, Poll, Priority, SubscriptionFlag } from '../../dist/index.js';
import { controlFlags, NEXT_COMPOUND, NEXT_CONTROL, PRIVATE_BASE } from '../../dist/uapi/controls.js';
import { useServer } from '../support/server.js';

const own = ['WIDE', 'TEXT', 'MASK', 'NUMBERS', 'BUTTON', 'FIXED', 'GRID', 'LIST', 'AREA'];
const Own = Object.fromEntries(own.map((name, index) => [name, 0x0098f000 + index]));
const specs = [
  { id: 'brightness', max: 255, default: 128 },
  { id: 'contrast', min: -10, max: 20, step: 5 },
  { id: 'power_line_frequency', menu: { 0: 'Off', 2: '60 Hz' } },
  { id: 'gain_automatic', default: 1, auto: { manual: 0, volatile: true } },
  { id: 'gain', max: 255, cluster: 'gain_automatic' },
  { id: 'pan_absolute', max: 9 },
  { id: Own.WIDE, name: 'Wide', type: 'integer64', min: -(2n ** 63n) },
  { id: Own.TEXT, name: 'Text', type: 'string', min: 2, max: 4 },
  { id: Own.MASK, name: 'Mask', type: 'bitmask', max: 0x80000003 },
  { id: Own.NUMBERS, name: 'Numbers', menu: [-5, 50] },
  { id: Own.BUTTON, name: 'Button', type: 'button' },
  { id: Own.FIXED, name: 'Fixed', flags: ['read-only'] },
  { id: Own.GRID, name: 'Grid', type: 'u8', min: 1, max: 9, dims: [2, 2] },
  { id: Own.LIST, name: 'List', type: 'u16', max: 9, dims: [3], flags: ['dynamic-array'] },
  { id: Own.AREA, name: 'Area', type: 'area', default: [3, 4] },
];

/** The driver's side of the last device that was probed. */
let hardware;
const panel = defineDriver({
  name: 'panel',
  settings: z.strictObject({}),
  probe({ device }) {
    const applied = [];
    const controls = new ControlSet(specs, {
      apply(changes) {
        if (changes.get(controls.get('pan_absolute')) === 9n) throw new ErrnoError('EIO', 'the motor is stuck');
        applied.push([...changes.keys()].map(({ name }) => name));
      },
      read: () => 77,
    });
    hardware = { controls, applied };
    device.addNode({ kind: 'radio', capabilities: Capability.RADIO, parts: [controls] });
  },
});

describe('controls', () => {
  const server = useServer({ drivers: [panel] });
  let rig, node;

  beforeEach(async () => {
    rig = await server.rig({ clock: 'manual', devices: [{ profile: 'panel' }] });
    node = await rig.open('/dev/radio0');
  });

  const query = async (id, name = 'QUERY_EXT_CTRL') => (await node.ioctl(name, { id })).control;
  const hasFlag = async (id, flag) => ((await query(id)).flags & controlFlags[flag]) !== 0;
  const extended = async (name, controls, which) =>
    (await node.ioctl(`${name}_EXT_CTRLS`, { controls, which })).controls;
  const roundTrip = async (control) => {
    await extended('S', [control]);
    return (await extended('G', [{ id: control.id }]))[0];
  };
  const refusal =
    (errno, errorIndex, controlSizes = []) =>
    (error) => {
      assert.deepEqual(
        [error.errno, error.details.errorIndex, error.details.controlSizes],
        [errno, errorIndex, controlSizes],
      );
      return true;
    };

  describe('queries', () => {
    async function enumerate(flags) {
      const names = [];
      for (let control = { id: 0 }; (control = await query(flags + control.id).catch(() => undefined));) {
        names.push(control.name);
      }
      return names;
    }

    it('walk through classes and controls in order, and find compound ones only when asked', async () => {
      const plain = await enumerate(NEXT_CONTROL);
      assert.deepEqual(plain.slice(0, 3), ['User Controls', 'Brightness', 'Contrast']);
      assert.deepEqual(plain.slice(-3), ['Fixed', 'Camera Controls', 'Pan, Absolute']);
      assert.deepEqual(await enumerate(NEXT_COMPOUND), ['Grid', 'List', 'Area']);
      assert.equal((await enumerate(NEXT_CONTROL + NEXT_COMPOUND)).length, plain.length + 3);
    });

    it('give 64-bit limits only in the extended form', async () => {
      assert.equal((await query(Own.WIDE)).minimum, -(2n ** 63n));
      const { type, minimum, maximum } = await query(Own.WIDE, 'QUERYCTRL');
      assert.deepEqual([type, minimum, maximum], [ControlType.INTEGER64, 0n, 0n]);
    });

    it("number a driver's 32-bit controls from the old private base", async () => {
      const { id, name } = await query(PRIVATE_BASE);
      assert.deepEqual([id, name], [PRIVATE_BASE, 'Mask']);
      await assert.rejects(extended('G', [{ id: PRIVATE_BASE }]), { errno: 'EINVAL' });
    });

    it('give the items of menus, which may have holes', async () => {
      const item = (id, index) => node.ioctl('QUERYMENU', { id, index });
      assert.equal((await item(Cid.POWER_LINE_FREQUENCY, 2)).name, '60 Hz');
      assert.equal((await item(Own.NUMBERS, 0)).value, -5n);
      await assert.rejects(item(Cid.POWER_LINE_FREQUENCY, 1), { errno: 'EINVAL' });
      await assert.rejects(item(Cid.BRIGHTNESS, 0), { errno: 'EINVAL' });
    });
  });

  describe('values', () => {
    it('are clamped, rounded to a step and masked', async () => {
      const taken = [];
      for (const wish of [-99, 2, 3, 99]) taken.push(await node.setControl('contrast', wish));
      assert.deepEqual(taken, [-10, 0, 5, 20]);
      assert.equal(await node.setControl(Own.MASK, -1), 0x80000003 | 0);
      assert.equal(await node.setControl('gain_automatic', 7), 1);
      assert.equal((await roundTrip({ id: Own.WIDE, value: 2n ** 63n - 1n })).value, 2n ** 63n - 1n);
    });

    it("are refused with Linux's errnos", async () => {
      await assert.rejects(node.setControl('power_line_frequency', 3), { errno: 'ERANGE' });
      await assert.rejects(node.setControl('power_line_frequency', 1), { errno: 'EINVAL' });
      await assert.rejects(node.setControl(Own.FIXED, 1), { errno: 'EACCES' });
      await assert.rejects(node.getControl(Own.BUTTON), { errno: 'EACCES' });
      for (const id of [Own.WIDE, Own.TEXT, Cid.HUE]) await assert.rejects(node.getControl(id), { errno: 'EINVAL' });
    });

    it('reach the driver only when they change, but a button at every press', async () => {
      for (const id of [Cid.BRIGHTNESS, Cid.BRIGHTNESS, Own.BUTTON, Own.BUTTON]) await node.setControl(id, 1);
      assert.deepEqual(hardware.applied, [['Brightness'], ['Button'], ['Button']]);
    });

    it('can be tried but not set while grabbed, or from a lower priority', async () => {
      const wish = [{ id: Cid.BRIGHTNESS, value: 999n }];
      hardware.controls.get('brightness').grab(true);
      await assert.rejects(node.setControl('brightness', 1), { errno: 'EBUSY' });
      await assert.rejects(extended('S', wish), refusal('EBUSY', 1));
      hardware.controls.get('brightness').grab(false);
      await (await rig.open('/dev/radio0')).setPriority(Priority.RECORD);
      await assert.rejects(extended('S', wish), { errno: 'EBUSY' });
      assert.equal((await extended('TRY', wish))[0].value, 255n);
      assert.equal(await node.getControl('brightness'), 128);
    });

    it('of strings keep to their lengths, and say how much room they need', async () => {
      const text = (value) => ({ id: Own.TEXT, payload: Buffer.from(value) });
      assert.equal((await roundTrip(text('abcd'))).payload.toString(), 'abcd\0');
      for (const value of ['a', 'abcde']) await assert.rejects(extended('S', [text(value)]), { errno: 'ERANGE' });
      await assert.rejects(extended('G', [{ id: Own.TEXT, size: 4 }]), refusal('ENOSPC', 0, [5]));
    });

    it('of arrays are adjusted one by one, and must be whole', async () => {
      const grid = (...bytes) => ({ id: Own.GRID, payload: Buffer.from(bytes) });
      assert.deepEqual([...(await roundTrip(grid(0, 5, 200, 9))).payload], [1, 5, 9, 9]);
      await assert.rejects(extended('S', [grid(1, 2, 3)]), { errno: 'EFAULT' });
      const short = [{ id: Cid.BRIGHTNESS }, { id: Own.GRID, size: 3 }];
      await assert.rejects(extended('G', short), refusal('ENOSPC', 2, [0, 4]));
      await assert.rejects(extended('S', [{ id: Own.AREA, payload: Buffer.alloc(8) }]), { errno: 'EINVAL' });
    });

    it('of a dynamic array take the length that is set, up to its limit', async () => {
      assert.equal((await roundTrip({ id: Own.LIST, payload: Buffer.alloc(4) })).size, 4);
      assert.equal((await query(Own.LIST)).elements, 2);
      await assert.rejects(extended('S', [{ id: Own.LIST, payload: Buffer.alloc(8) }]), refusal('ENOSPC', 1, [6]));
    });

    it('of an automatic cluster follow the hardware, and stay where it was on a switch to manual', async () => {
      assert.ok((await hasFlag(Cid.GAIN, 'inactive')) && (await hasFlag(Cid.GAIN, 'volatile')));
      await node.setControl('gain', 5);
      assert.equal(await node.getControl('gain'), 77);
      await node.setControl('gain_automatic', 0);
      assert.ok(!(await hasFlag(Cid.GAIN, 'inactive')) && !(await hasFlag(Cid.GAIN, 'volatile')));
      assert.equal(await node.getControl('gain'), 77);
      assert.deepEqual(hardware.applied, [['Gain, Automatic', 'Gain']]);
    });
  });

  describe('extended calls', () => {
    const brightness = { id: Cid.BRIGHTNESS, value: 1n };

    it('set nothing if one value is wrong, and only a try says which', async () => {
      const controls = [brightness, { id: Cid.POWER_LINE_FREQUENCY, value: 9n }, { id: Cid.CONTRAST }];
      await assert.rejects(extended('S', controls), refusal('ERANGE', 3));
      await assert.rejects(extended('TRY', controls), refusal('ERANGE', 1));
      assert.deepEqual(hardware.applied, []);
    });

    it('check a payload only when they have set the clusters before it, and give back the list so far', async () => {
      const controls = [{ id: Cid.BRIGHTNESS, value: 999n }, { id: Own.TEXT }, { id: Cid.CONTRAST, value: 1n }];
      const { errno, details } = await extended('S', controls).catch((error) => error);
      assert.deepEqual([errno, details.errorIndex, details.controls[0].value], ['ERANGE', 1, 255n]);
      assert.deepEqual(hardware.applied, [['Brightness']]);
    });

    it('say where the hardware failed', async () => {
      await assert.rejects(extended('S', [brightness, { id: Cid.PAN_ABSOLUTE, value: 9n }]), refusal('EIO', 1));
      assert.deepEqual([await node.getControl('brightness'), await node.getControl('pan_absolute')], [1, 0]);
    });

    it('keep to the class in `which`, and read but never set defaults', async () => {
      await extended('S', [brightness], 0x00980000);
      await assert.rejects(extended('G', [brightness], 0x009a0000), refusal('EINVAL', 1));
      await extended('G', [], 0x009a0000);
      await assert.rejects(extended('G', [], 0x009b0000), { errno: 'EINVAL' });
      assert.equal((await extended('G', [brightness], ControlWhich.DEFAULT))[0].value, 128n);
      await assert.rejects(extended('S', [brightness], ControlWhich.DEFAULT), { errno: 'EINVAL' });
      await assert.rejects(extended('G', Array(1025).fill(brightness)), { errno: 'EINVAL' });
    });

    it('meet a fault in one control before any is set', async () => {
      await rig.addFault({ control: 'contrast', errno: 'EPIPE' });
      await assert.rejects(extended('S', [brightness, { id: Cid.CONTRAST }]), refusal('EPIPE', 1));
      await assert.rejects(query(Cid.CONTRAST), { errno: 'EPIPE' });
      await assert.rejects(node.getControl('contrast'), { errno: 'EPIPE' });
      assert.equal(await node.getControl('brightness'), 128);
    });
  });

  describe('events', () => {
    const [VALUE, FLAGS, RANGE] = [1, 2, 4];
    const subscribe = (id, flags) => node.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id, flags });

    /** Each waiting event, as [id, changes, value, sequence]. */
    async function drain() {
      const events = [];
      while (await node.poll(Poll.PRI, { timeoutMs: 0 })) {
        const { id, control, sequence } = (await node.ioctl('DQEVENT')).event;
        events.push([id, control.changes, Number(control.value), sequence]);
      }
      return events;
    }

    it('start with the present state if asked, and need a control that exists', async () => {
      await subscribe(Cid.BRIGHTNESS, SubscriptionFlag.SEND_INITIAL);
      await subscribe(Own.BUTTON, SubscriptionFlag.SEND_INITIAL);
      await assert.rejects(subscribe(Cid.HUE), { errno: 'EINVAL' });
      assert.deepEqual(await drain(), [
        [Cid.BRIGHTNESS, VALUE | FLAGS, 128, 0],
        [Own.BUTTON, FLAGS, 0, 1],
      ]);
    });

    it('reach the handle that made the change only with ALLOW_FEEDBACK', async () => {
      await subscribe(Cid.BRIGHTNESS);
      await subscribe(Cid.CONTRAST, SubscriptionFlag.ALLOW_FEEDBACK);
      await node.setControl('brightness', 5);
      await node.setControl('contrast', 5);
      assert.deepEqual(await drain(), [[Cid.CONTRAST, VALUE, 5, 0]]);
    });

    it('merge into the newest state, with every kind of change and a gap in sequence', async () => {
      await subscribe(Cid.BRIGHTNESS);
      await (await rig.open('/dev/radio0')).setControl('brightness', 200);
      hardware.controls.get('brightness').activate(false);
      hardware.controls.get('brightness').setRange({ max: 150 });
      assert.deepEqual(await drain(), [[Cid.BRIGHTNESS, VALUE | FLAGS | RANGE, 150, 2]]);
    });

    it('tell even the handle that switched a cluster of what that did to the others, until it unsubscribes', async () => {
      await subscribe(Cid.GAIN);
      await node.setControl('gain_automatic', 0);
      assert.deepEqual(await drain(), [[Cid.GAIN, VALUE | FLAGS, 77, 0]]);
      await node.ioctl('UNSUBSCRIBE_EVENT', { type: EventType.ALL });
      await node.setControl('gain_automatic', 1);
      assert.deepEqual(await drain(), []);
    });
  });

  describe('in a profile', () => {
    const withControls = (controls) => server.rig({ devices: [{ profile: { extends: 'webcam', controls } }] });

    it('follow `activeWhen`, and can be set along with the control that activates them', async () => {
      node = await (await server.rig({ devices: [{ profile: 'webcam' }] })).open();
      await assert.rejects(node.setControl('exposure_time_absolute', 9), { errno: 'EACCES' });
      await extended('S', [
        { id: Cid.EXPOSURE_ABSOLUTE, value: 9n },
        { id: Cid.EXPOSURE_AUTO, value: 1n },
      ]);
      assert.equal(await hasFlag(Cid.EXPOSURE_ABSOLUTE, 'inactive'), false);
      assert.equal(await node.getControl('exposure_time_absolute'), 9);
    });

    it('go by an old or new name in any case, or by id', async () => {
      const controls = [{ id: 'Exposure_Auto' }, { id: '0x0a046d05', name: 'LED1 Mode', menu: ['Off', 'On'] }];
      node = await (await withControls(controls)).open();
      assert.equal((await query(Cid.EXPOSURE_AUTO)).type, ControlType.MENU);
      assert.equal((await query(0x0a046d05)).name, 'LED1 Mode');
      assert.equal(await node.setControl(0x0a046d05, 1), 1);
    });

    for (const [controls, message] of [
      [[{ id: 'brightnes' }], /did you mean .?brightness/],
      [[{ id: 'gain', max: 9, default: 10 }], /default of 10, outside 0 to 9/],
      [[{ id: 'gain' }, { id: Cid.GAIN }], /listed twice/],
      [[{ id: 'gain', dims: [1024, 1024] }], /up to 65536 bytes/],
      [[{ id: 0x0098f000 }], /needs a name/],
      [[{ id: 'gain', activeWhen: { id: 'hue', values: [0] } }], /not listed/],
    ]) {
      it(`are refused with ${message}`, () => assert.rejects(withControls(controls), { errno: 'EINVAL', message }));
    }
  });
});
