import assert from 'node:assert/strict';
import Ajv from 'ajv';
import { defineAction, defineDriver, ErrnoError, z } from '../../dist/driver-kit/index.js';
import { door } from '../support/door.js';
import { v4l2d } from '../support/programs.js';
import { outcome, until, useServer } from '../support/server.js';

const driver = (name, probe) => defineDriver({ name, settings: z.strictObject({}), probe });
const action = (run, schema = z.strictObject({})) => defineAction({ description: 'For a test.', schema, run });

/** What the drivers below were asked to do. */
let calls;
let finish;

const bench = driver('bench', () => ({
  remove: () => void calls.push('remove'),
  actions: {
    echo: action((given) => given, z.object({ text: z.string(), on: z.boolean(), list: z.array(z.int()) })),
    busy: action(() => Promise.reject(new ErrnoError('EBUSY', 'the lid is open'))),
    broken: action(() => [].at(0).length),
    unwritable: action(() => 1n),
    slow: action(() => new Promise((resolve) => (finish = resolve)).then(() => void calls.push('slow'))),
  },
}));

const members = driver('members', () => ({
  setSignal: (signal) => void calls.push(signal.pixelClock ?? signal),
  drivers: {
    audio: {
      bind: () => void calls.push('bind'),
      unbind: () => void calls.push('unbind'),
      setActive: (active) => void calls.push(active),
    },
  },
}));

const greedy = driver('greedy', () => ({ actions: { Suspend: action(() => {}) } }));

describe('actions', () => {
  const lab = useServer({ drivers: [door, bench, members, greedy] });
  const rigOf = (...profiles) => lab.rig({ clock: 'manual', devices: profiles.map((profile) => ({ profile })) });
  const command = (rig, ...args) => v4l2d(args, { env: { ...process.env, ...rig.env } });
  beforeEach(() => ([calls, finish] = [[], undefined]));

  it('take arguments as a rig file does, and give results', async () => {
    const rig = await rigOf('webcam', 'door');
    assert.deepEqual(await rig.act('ring', {}, 'door'), { rings: 1 });
    assert.deepEqual(await rig.act('RING', 'Times: "2"', 'door'), { rings: 3 });
    await assert.rejects(rig.act('ring', 'times: 0\ntimess: 1', 'door'), {
      reason: 'INVALID_FILE',
      explanation:
        'arguments:1: times: expected number to be >=1\narguments:2: timess: unknown key: did you mean "times"?',
    });
    await assert.rejects(rig.act('rng', {}, 'door'), {
      errno: 'EINVAL',
      message: /no action "rng": did you mean "ring"/,
    });
    await assert.rejects(rig.act('ring'), { errno: 'EINVAL', message: /no action "ring"/ });
    assert.deepEqual(await rig.act('ring', '', 'door'), { rings: 4 });
  });

  it('are listed with schemas that take what they take', async () => {
    const rig = await rigOf('hdmi', 'tv-stick');
    const common = ['trigger', 'suspend', 'resume'];
    const [card, stick] = [await rig.actions(), await rig.actions('tv-stick')];
    assert.deepEqual(
      card.map(({ name }) => name),
      ['signal', ...common],
    );
    assert.deepEqual(
      stick.map(({ name }) => name),
      ['bind', 'unbind', 'activate', 'deactivate', ...common],
    );
    const takes = ([{ schema }], given) => given.map((each) => new Ajv({ strict: false }).validate(schema, each));
    assert.deepEqual(takes(card, [{ mode: 'none' }, { timings: { width: 8 } }, { mode: 'odd' }]), [true, true, false]);
    assert.deepEqual(takes(stick, [{ driver: 'audio' }, { driver: 'dvb' }, {}]), [true, false, false]);
  });

  it("change hdmi's signal, by a mode or by timings", async () => {
    const { rig, camera } = await lab.camera('hdmi');
    const width = async () => (await camera.ioctl('QUERY_DV_TIMINGS')).timings.width;
    await rig.act('signal', { mode: '1280x720p60' });
    assert.equal(await width(), 1280);
    await rig.act('signal', { timings: { width: 701, height: 400, hSync: 299, vSync: 100, pixelClock: 50_000_000n } });
    assert.equal(await width(), 701);
    await assert.rejects(rig.act('signal'), { message: /give either mode or timings/ });
    await assert.rejects(rig.setSignal('odd'), { errno: 'EINVAL', reason: 'EINVAL' });
  });

  it('suspend, resume and trigger any device', async () => {
    const { rig, camera } = await lab.camera({ quirks: { triggered: true } });
    assert.equal(await rig.act('suspend'), undefined);
    assert.equal((await rig.devices())[0].suspended, true);
    await rig.act('resume');
    await camera.start({ width: 160, height: 120 });
    await rig.act('trigger', { frames: 2 });
    await rig.advance('1s');
    const next = () => outcome(camera.dequeueBuffer({ nonblocking: true }).then(({ sequence }) => sequence));
    assert.deepEqual([await next(), await next(), await next()], [0, 1, 'EAGAIN']);
    await rig.unplug();
    assert.deepEqual([await outcome(rig.act('resume')), await outcome(rig.actions())], ['ENODEV', 'ENODEV']);
  });

  it('fail only their own call', async () => {
    const rig = await rigOf('bench');
    await assert.rejects(rig.act('busy'), { message: 'EBUSY: the lid is open' });
    await assert.rejects(rig.act('broken'), { errno: 'EIO', reason: 'INTERNAL', message: /the action "broken" of/ });
    await assert.rejects(rig.act('unwritable'), { errno: 'EIO', message: /BigInt/ });
    const given = { text: 'a', on: true, list: [] };
    await assert.rejects(rig.act('echo', { ...given, more: 1 }), { message: /more: unknown key/ });
    assert.deepEqual(await rig.act('echo', given), given);
  });

  it('do not keep a device from being unplugged, and do not start after that', async () => {
    const rig = await rigOf('bench');
    const slow = rig.act('slow');
    await until(() => finish);
    const waiting = outcome(rig.act('busy'));
    const unplugged = rig.unplug();
    await until(() => calls.length > 0);
    finish();
    await Promise.all([slow, unplugged]);
    assert.deepEqual([calls, await waiting], [['remove', 'slow'], 'ENODEV']);
  });

  it("stand for a driver's `setSignal` and `drivers`", async () => {
    const rig = await rigOf('members');
    await rig.setSignal('Any name');
    await rig.setSignal({ pixelClock: 2n ** 64n - 1n });
    await rig.act('signal', { mode: 'none' });
    await rig.setDriverActive('audio', true);
    await rig.act('deactivate', { driver: 'Audio' });
    await rig.act('unbind', { driver: 'audio' });
    assert.equal(await outcome(rig.unbind('audio')), 'ENODEV');
    assert.equal((await rig.bind('audio')).name, 'members');
    assert.deepEqual(calls, ['Any name', 2n ** 64n - 1n, 'none', true, false, 'unbind', 'bind']);
  });

  it("cannot take the name of one of the lab's", () =>
    assert.rejects(rigOf('greedy'), { errno: 'EEXIST', message: /every device has the action "Suspend"/ }));

  it('are listed and run by `v4l2d act`', async function () {
    this.timeout(60_000);
    const rig = await rigOf('tv-stick', 'bench');
    const listed = (await command(rig, 'act')).stdout;
    assert.match(listed, /^unbind +driver=video\|audio +Unbinds/m);
    assert.match(listed, /^trigger +\[frames=INTEGER\] +Lets/m);
    assert.deepEqual(JSON.parse((await command(rig, 'act', '--json')).stdout), await rig.actions());
    const echoed = await command(rig, 'act', 'echo', 'text=a: b #c=d', 'on=true', 'list=[1, 2]', '--device', 'bench');
    assert.deepEqual(JSON.parse(echoed.stdout), { text: 'a: b #c=d', on: true, list: [1, 2] });
    assert.deepEqual(await command(rig, 'act', 'unbind', 'driver=audio'), { status: 0, stdout: '', stderr: '' });
    assert.equal(await outcome(rig.unbind('audio')), 'ENODEV');
    for (const [word, stderr] of [
      ['audio', 'v4l2d: expected key=value, not "audio"\n'],
      ['frames=many', 'arguments:1: frames: expected a number\n'],
    ])
      assert.deepEqual(await command(rig, 'act', 'trigger', word), { status: 2, stdout: '', stderr });
  });
});
