import assert from 'node:assert/strict';
import { Client, startServer } from '../../dist/index.js';
import { enumerate, inCall, outcome, useServer } from '../support/server.js';

const failuresOf = async (rig) => (await rig.trace()).filter(({ errno, routine }) => errno && !routine);
const inWords = (entries) => entries.map(({ call, errno, fault }) => `${call} ${errno} ${fault}`);

describe('failures in the trace', () => {
  const lab = useServer({ limits: { traceLength: 8 } });

  it('are kept whatever the debug bits, but for EAGAIN', async () => {
    const { rig, camera } = await lab.camera({ debug: 0 });
    assert.equal(await outcome(camera.queueBuffer(0)), 'EINVAL');
    await camera.start();
    assert.equal(await outcome(camera.dequeueBuffer({ nonblocking: true })), 'EAGAIN');
    const { id } = await rig.addFault({ ioctl: 'DQBUF', errno: 'EIO' });
    assert.equal(await outcome(camera.dequeueBuffer()), 'EIO');
    assert.equal(await outcome(rig.open('/dev/video9')), 'ENOENT');
    assert.deepEqual(inWords(await rig.trace()), ['QBUF EINVAL 0', `DQBUF EIO ${id}`, 'open ENOENT 0']);
  });

  it('outlast floods of successes, of enumerations and of another failure', async () => {
    const { rig, camera } = await lab.camera();
    await outcome(camera.dequeueBuffer());
    for (let count = 0; count < 10; count++) {
      await enumerate(camera, 'ENUMINPUT');
      await outcome(camera.queueBuffer(0));
    }
    const trace = await rig.trace();
    assert.deepEqual(inWords(trace.slice(0, 2)), ['DQBUF EINVAL 0', 'QBUF EINVAL 0']);
    const numbers = trace.map(({ number }) => Number(number));
    assert.deepEqual(
      numbers,
      numbers.toSorted((a, b) => a - b),
    );
    assert.equal(trace.length, 2 + 3 * 8, 'two first failures, and the latest of each other kind');
  });

  it('are bounded when all of them differ', async () => {
    const rig = await lab.rig({ devices: [] });
    for (let number = 0; number < 12; number++) await outcome(rig.open(`/dev/video${number}`));
    const paths = (await rig.trace()).map(({ path }) => path);
    assert.deepEqual([paths.length, paths[0]], [8, '/dev/video4']);
  });

  for (const [fault, errno] of [
    [{ stream: 'fail', afterFrames: 2 }, 'EIO'],
    [{ unplug: true, afterFrames: 2 }, 'ENODEV'],
    [{ ioctl: 'QBUF', errno: 'EFAULT', afterFrames: 2 }, 'EFAULT'],
    [{ allocation: true }, 'ENOMEM'],
  ]) {
    it(`name the fault ${JSON.stringify(fault)} that ended a stream`, async () => {
      const { rig, camera } = await lab.camera({ faults: [fault] }, 'unpaced');
      const read = async () => {
        for await (const frame of camera.frames({ width: 160, height: 120 })) assert.ok(frame.sequence < 50);
      };
      assert.equal(await outcome(read()), errno);
      const [first] = await failuresOf(rig);
      assert.deepEqual([first.errno, first.fault], [errno, (await rig.faults())[0].id]);
    });
  }

  it('do not include the end of a stream that its reader has left', async () => {
    const { rig, camera } = await lab.camera('webcam', 'unpaced');
    for await (const { sequence } of camera.frames({ width: 160, height: 120 })) if (sequence > 2) break;
    await camera.close();
    assert.deepEqual(await failuresOf(rig), []);
  });

  it('include one that a client has met by itself, if it names a real call and errno', async () => {
    const { rig, camera } = await lab.camera();
    const note = (more) =>
      lab.client.rpc.file.noteFailure({ handle: camera.token, call: 'QBUF', errno: 'EFAULT', ...more });
    await note();
    await assert.rejects(note({ call: 'fork' }), /there is no call "fork"/);
    await assert.rejects(note({ errno: 'EOOPS' }), /there is no errno "EOOPS"/);
    assert.deepEqual(inWords(await failuresOf(rig)), ['QBUF EFAULT 0']);
  });
});

describe("a rig's summary", () => {
  const lab = useServer();
  const summaryOf = (rig, title) => lab.client.rpc.lab.getSummary({ rig: rig.token, title });

  it('counts repeats, keeps the call that met a fault past later failures, and names calls that wait', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ ioctl: 'G_INPUT', errno: 'EIO' }] });
    for (let count = 0; count < 3; count++) await outcome(camera.ioctl('G_INPUT'));
    for (let number = 10; number < 30; number++) await outcome(rig.open(`/dev/video${number}`));
    await camera.start();
    const waiting = outcome(camera.dequeueBuffer());
    await inCall(rig, 'DQBUF');
    const { failures } = await summaryOf(rig);
    assert.equal(failures.length, 11);
    assert.equal(failures[0], `0.000 s /dev/video0 #${camera.id} first G_INPUT: EIO (injected by fault 1), 3 times`);
    assert.match(failures[9], /video29 open: ENOENT/);
    assert.match(failures[10], /first DQBUF: still waiting/);
    await camera.streamOff();
    await waiting;
  });

  it('lists a probe only if its handle went no further, and never in place of another failure', async () => {
    const { rig, camera } = await lab.camera();
    const listed = async () => (await summaryOf(rig)).failures.map((line) => /\w+: E\w+/.exec(line)[0]);
    await outcome(camera.streamOn());
    for (let id = 1; id < 20; id++) await outcome(camera.ioctl('G_CTRL', { id }));
    await outcome(camera.ioctl('G_STD'));
    assert.deepEqual(await listed(), ['STREAMON: EINVAL', 'G_STD: ENOTTY']);
    await camera.getFormat();
    assert.deepEqual(await listed(), ['STREAMON: EINVAL']);
    for (let number = 0; number < 12; number++) {
      const metadata = await rig.open('/dev/video1', { label: `program-${number}` });
      await outcome(metadata.ioctl('G_FMT', { type: 1 }));
      await metadata.close();
    }
    assert.deepEqual(await listed(), ['STREAMON: EINVAL', ...Array(9).fill('G_FMT: EINVAL')]);
  });

  it('lists, once, a probe that a fault has failed', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ ioctl: 'G_INPUT', errno: 'ENOTTY' }] });
    await outcome(camera.ioctl('G_INPUT'));
    assert.match((await summaryOf(rig)).failures.join('\n'), /^.*G_INPUT: ENOTTY \(injected by fault 1\)$/);
  });

  it('lists the faults that never struck, removed ones and those of a device that has left too', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ ioctl: 'G_INPUT', errno: 'EIO' }, { frame: 'drop' }] });
    await outcome(camera.ioctl('G_INPUT'));
    await rig.removeFault((await rig.addFault({ frame: 'black' })).id);
    await rig.unplug('', { forget: true });
    assert.deepEqual((await summaryOf(rig)).warnings, [
      'fault 2 of device "webcam" never struck: {"frame":"drop"}',
      'fault 3 of device "webcam" never struck: {"frame":"black"}',
    ]);
  });

  it('has no control character, and a safe file name that differs for each title', async () => {
    const rig = await lab.rig({ devices: [] });
    await outcome(rig.open('/dev/\x1b[2J'));
    const [one, other] = await Promise.all(['../a b', '../a/b'].map((title) => summaryOf(rig, title)));
    assert.match(one.failures[0], /^\P{Cc}*\\x1b\P{Cc}*$/u);
    assert.match(one.fileName, /^a-b-\w{8}\.html$/);
    assert.notEqual(one.fileName, other.fileName);
    await assert.rejects(summaryOf(rig, 'x'.repeat(4097)), /title is longer than 4096/);
  });

  it("is in the server's log for faults that never struck, when the rig ends", async () => {
    const lines = [];
    const log = { debug() {}, info() {}, error() {}, warn: (_, line) => lines.push(line) };
    const server = await startServer({ log });
    const client = new Client(server.address);
    try {
      await (await client.createRig({ devices: [{ profile: 'webcam', faults: [{ frame: 'drop' }] }] })).delete();
      assert.deepEqual(lines, ['fault 1 of device "webcam" never struck: {"frame":"drop"}']);
    } finally {
      client.close();
      await server.close();
    }
  });
});
