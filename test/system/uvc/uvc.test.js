// USB cameras and custom ioctls, with the programs that people use on them.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { assertClose, barCentres, BARS, look } from '../../support/pictures.js';
import { needs, outsideFiles, scratch, v4l2d } from '../../support/programs.js';
import { registers } from '../../support/register-driver.js';
import { useServer } from '../../support/server.js';
import { assertCompliant, compile, needsV4lUtils, outputUnder, under } from '../../support/v4l-utils.js';

const here = (name) => join(import.meta.dirname, name);
const lines = (text) => text.trim().split('\n');

describe('uvc under v4l2d run', function () {
  this.timeout(180_000);
  needsV4lUtils();
  needs({ apt: ['libcamera-tools', 'libcamera-ipa', 'uvcdynctrl', 'uvcdynctrl-data'] });

  it('passes v4l2-compliance on its media node and both video nodes', async () => {
    const { total, warnings } = await assertCompliant('uvc', ['-m', '/dev/media0', '-s3']);
    assert.deepEqual([total, warnings], [124, []]);
  });

  it('is listed by libcamera, beside a second one and a board', async () => {
    const listed = await outputUnder(['uvc', 'isp', 'uvc'], ['cam', '--list']);
    assert.equal(new Set(listed.match(/'v4l2d UVC Camera' \(.*1209:0002\)/g)).size, 2, listed);
    assert.match(listed, /Sensor B/);
  });

  it('gives libcamera its picture', async () => {
    const folder = scratch();
    const format = { pixelFormat: 'YUYV', width: 320, height: 240 };
    const rig = { devices: [{ profile: { extends: 'uvc', optics: false }, source: { pattern: 'bars' } }] };
    const stream = '--stream=pixelformat=YUYV,width=320,height=240';
    await outputUnder(rig, ['cam', '--camera=1', '--capture=3', stream, `--file=${folder}/#.yuv`]);
    const frames = readdirSync(folder).map((name) => readFileSync(join(folder, name)));
    assert.equal(frames.length, 3);
    for (const frame of frames) assertClose(barCentres(await look([[frame]], format), format), BARS, 3);
  });

  it('is listed by uvcdynctrl, which sets and gets raw values', async () => {
    const { stdout } = await under('uvc', ['sh', '-c', 'uvcdynctrl -l; uvcdynctrl -S 3:2 0x1900; uvcdynctrl -G 3:2']);
    assert.match(stdout, /video0 +v4l2d UVC Camera\n +Media controller device: \/dev\/media0/);
    assert.match(lines(stdout).at(-1), /current value of: \(LE\)0x1900/);
  });

  it("takes the mappings of uvcdynctrl's file for Logitech", async () => {
    const profile = parse(readFileSync(here('logitech.yaml'), 'utf8'));
    const script = [
      'uvcdynctrl --import /usr/share/uvcdynctrl/data/046d/logitech.xml',
      'v4l2-ctl --set-ctrl led1_mode=2,led1_frequency=16',
      'uvcdynctrl --get_raw 13:1',
    ];
    const { stdout, stderr } = await under([profile], ['sh', '-c', script.join(';')]);
    assert.match(lines(stdout).at(-1), /current value of: \(LE\)0x020010/, stdout + stderr);
  });

  it("answers a C program's queries and mappings, which v4l2-ctl then shows", async () => {
    const program = await compile(here('units.c'), ['-D_GNU_SOURCE']);
    const printed = await outputUnder('uvc', ['sh', '-c', `${program}; v4l2-ctl -L | tail -4`]);
    assert.deepEqual(lines(printed.replace(/[ \t]+/g, ' ').replace(/^ /gm, '')), [
      ...['length ok', '16 0 9', 'read-only EBADRQC', 'set from nowhere EFAULT', 'get to nowhere EFAULT'],
      ...['no menu EACCES', 'map ok', 'again EEXIST'],
      ...['light 0x0a046d05 (menu) : min=0 max=2 default=2 value=2 (Auto)', '0: Off', '1: Blinking', '2: Auto'],
    ]);
  });

  for (const file of outsideFiles('boards') ?? []) {
    const text = readFileSync(file, 'utf8');
    if (!/^driver +uvcvideo/m.test(text)) continue;
    it(`has a clone of which media-ctl prints ${file}`, async () => {
      const profile = parse((await v4l2d(['clone', file])).stdout);
      const words = (printed) => printed.trim().split(/\s+/);
      assert.deepEqual(words(await outputUnder([profile], ['media-ctl', '-p'])), words(text));
    });
  }
});

describe("a driver's own ioctls under v4l2d run", function () {
  this.timeout(120_000);
  needsV4lUtils();
  const lab = useServer({ drivers: [registers] });

  for (const way of ['libc', 'syscalls'])
    it(`reach the driver from C by ${way}, and an unknown one shows in the trace`, async () => {
      const rig = await lab.rig({ devices: [{ profile: 'registers' }] });
      const program = await compile(here('registers.c'), ['-D_GNU_SOURCE']);
      const printed = await outputUnder(
        { server: lab.address, flags: ['--rig-token', rig.token, '--intercept', way] },
        [program],
      );
      assert.deepEqual(lines(printed), [
        ...['swap 0', 'read 0', 'far ERANGE', 'abz y 0', 'double 42'],
        ...['no struct EFAULT', 'no bytes EFAULT', 'unknown ENOTTY'],
      ]);
      const calls = (await rig.trace()).filter(({ errno }) => errno).map(({ call, errno }) => `${call} ${errno}`);
      assert.deepEqual(calls, ['ACME_READ ERANGE', 'ACME_READ EFAULT', 'ACME_SWAP EFAULT', '0x808c563d ENOTTY']);
    });
});
