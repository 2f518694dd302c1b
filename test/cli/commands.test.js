import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { scratch, v4l2d } from '../support/programs.js';
import { readReport } from '../support/reports.js';
import { serve, useServer } from '../support/server.js';

describe('the command line', () => {
  const lab = useServer();
  const cwd = scratch();
  const run = (line, options) => v4l2d(line.split(' '), { cwd, ...options });
  const on = (rig) => async (line) => {
    const { status, stdout, stderr } = await run(line, { env: { ...process.env, ...rig.env } });
    assert.equal(status, 0, stderr);
    return stdout;
  };

  it('capture writes a picture from a private server, and leaves nothing behind', async () => {
    const temporary = scratch();
    const { status, stdout } = await run('capture /dev/video0 --size 320x240 --output a.png', {
      env: { ...process.env, TMPDIR: temporary },
    });
    const { format, width, height } = await sharp(join(cwd, 'a.png')).metadata();
    assert.deepEqual([status, stdout, format, width, height], [0, '', 'png', 320, 240]);
    assert.deepEqual(readdirSync(temporary), []);
  });

  it('report writes the file of a running rig', async () => {
    const { rig, camera } = await lab.camera();
    await assert.rejects(camera.dequeueBuffer());
    await on(rig)(`report ${join(cwd, 'report.html')} --title Nightly`);
    const { title, calls } = readReport(join(cwd, 'report.html'));
    assert.deepEqual([title, calls.at(-1).call, calls.at(-1).errno], ['Nightly', 'DQBUF', 'EINVAL']);
  });

  it('report takes - for standard output, as the other commands do', async () => {
    const { stdout } = await run('report - --title Nightly', {
      env: { ...process.env, ...(await lab.camera()).rig.env },
    });
    assert.match(stdout, /^<!doctype html>[^]*<title>Nightly[^]*<\/html>\n$/);
  });

  it('capture goes by extension, and takes its devices to a remote server', async () => {
    writeFileSync(join(cwd, 'fast.yaml'), 'clock: unpaced\ndevices: [{ profile: webcam }]');
    const capture = (rest, options) =>
      run(`capture /dev/video0 --server ${lab.address} --rig fast.yaml --size 160x120 --frames 2 ${rest}`, options);
    const [, , raw] = await Promise.all([
      capture('--format nv12 --fps 15 -o b.y4m'),
      capture('-o c.JPG'),
      capture('--format GREY -o -', { encoding: 'buffer' }),
    ]);
    const y4m = readFileSync(join(cwd, 'b.y4m'), 'latin1');
    assert.match(y4m, /^YUV4MPEG2 W160 H120 F15:1/);
    assert.equal(y4m.length - y4m.indexOf('FRAME'), 2 * (6 + 160 * 120 * 1.5));
    assert.equal((await sharp(join(cwd, 'c-0002.JPG')).metadata()).format, 'jpeg');
    assert.equal(raw.stdout.length, 2 * 160 * 120);
    assert.equal((await lab.client.rpc.lab.listRigs()).rigs.length, 1);
  });

  it('devices lists the nodes', async () => {
    const [text, json] = await Promise.all([run('devices'), run('devices --json --profile minimal --profile webcam')]);
    assert.match(
      text.stdout,
      /^webcam: v4l2d Webcam .*\n {2}\/dev\/video0 +video capture\n {2}\/dev\/video1 +meta capture\n$/,
    );
    assert.deepEqual(
      JSON.parse(json.stdout).map(({ nodes }) => nodes.map(({ path }) => path)),
      [['/dev/video0'], ['/dev/video1', '/dev/video2']],
    );
  });

  it('fault add takes the keys of `when` as pairs', async () => {
    const { rig } = await lab.camera('webcam');
    await on(rig)('fault add when.size=640x480 ioctl=S_FMT when.fourcc=MJPG errno=EINVAL');
    const when = { size: '640x480', fourcc: 'MJPG' };
    assert.deepEqual(JSON.parse((await rig.faults())[0].fault), { ioctl: 'S_FMT', errno: 'EINVAL', when });
  });

  it('fault, unplug, plug, advance, trace and state work on a running rig', async () => {
    const { rig, camera } = await lab.camera();
    const say = on(rig);
    await say('fault add ioctl=STREAMON errno=ENOSPC times=1');
    await assert.rejects(camera.start(), { errno: 'ENOSPC' });
    await camera.start();
    await say('advance 40ms');
    const [faults, trace, state] = await Promise.all(['fault list', 'trace --no-follow', 'state'].map(say));
    assert.match(faults, /^1 +webcam +1 \(spent\) +\{"ioctl":"STREAMON"/m);
    assert.match(trace, /\/dev\/video0 #1 first STREAMON \{"type":1\} = ENOSPC \(injected by fault 1\) \[queue lock\]/);
    assert.match(state, /queue of #1, streaming: 0 done, 1 active/);
    await Promise.all(['fault remove 1', 'unplug'].map(say));
    assert.deepEqual([await rig.faults(), await rig.devices()], [[], []]);
    assert.equal(await say('plug'), 'webcam: /dev/video1 /dev/video2\n');
  });

  it('check passes good files, and lists the mistakes of a bad one', async () => {
    writeFileSync(join(cwd, 'p.yaml'), 'extends: webcam\nlocking: single');
    writeFileSync(join(cwd, 'bad.yaml'), 'extends: webcam\nlokcing: single\nread: twice');
    const [good, bad] = await Promise.all([run('check p.yaml'), run('check bad.yaml')]);
    assert.deepEqual([good.status, good.stdout], [0, 'p.yaml: a good profile\n']);
    assert.equal(bad.status, 2);
    assert.match(
      bad.stderr,
      /^bad.yaml:2: lokcing: unknown key: did you mean "locking"\?\nbad.yaml:3: read: unknown value "twice"/,
    );
  });

  it('serve logs its address, takes settings from the environment, and stops at SIGTERM', async () => {
    writeFileSync(join(cwd, 'one.yaml'), 'devices: [{ profile: minimal, name: only }]');
    const server = await serve(['one.yaml'], { cwd, env: { ...process.env, V4L2D_MAX_RIGS: '1' } });
    const [listed, refused] = await Promise.all([
      run(`devices --server ${server.address}`),
      run(`devices --server ${server.address} --profile webcam`),
    ]);
    assert.equal(await server.stop(), 0);
    assert.match(listed.stdout, /^only: /);
    assert.match(refused.stderr, /--max-rigs/);
  });

  describe('gives one line with the cause', () => {
    before(() => {
      writeFileSync(join(cwd, 'empty.yaml'), '\n');
      writeFileSync(join(cwd, 'broken.png'), 'not a picture');
      writeFileSync(join(cwd, 'footage.yaml'), 'devices: [{ profile: webcam, source: { file: broken.png } }]');
      writeFileSync(join(cwd, 'nofootage.yaml'), 'devices: [{ profile: webcam, source: { file: gone.png } }]');
    });
    const cases = [
      ['serve missing.yaml', 2, /cannot read missing.yaml: no such file/],
      ['serve empty.yaml', 2, /cannot read empty.yaml: it is empty/],
      ['serve footage.yaml', 2, /footage.yaml:1: .*broken.png/],
      ['serve nofootage.yaml', 2, /nofootage.yaml:1: .*gone.png/],
      ['serve --listen IN_USE', 1, /the address is in use/],
      ['capture /dev/video7 -o never.png', 1, /no node "\/dev\/video7"/],
      ['capture /dev/video0 --size big -o never.png', 2, /a size such as 640x480/],
      ['capture /dev/video0 -o no/never.png', 2, /no folder/],
    ];
    for (const [line, expected, pattern] of cases) {
      it(`for ${line}`, async () => {
        const { status, stderr } = await run(line.replace('IN_USE', lab.address));
        assert.deepEqual([status, stderr.trimEnd().split('\n').length], [expected, 1], stderr);
        assert.match(stderr, pattern);
        assert.ok(!existsSync(join(cwd, 'never.png')));
      });
    }
  });
});
