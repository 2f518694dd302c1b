import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { checkClone } from '../../dist/lab/clone/check/index.js';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { reportOf } from '../../dist/lab/clone/output.js';
import { collect } from '../support/frames.js';
import { useServer } from '../support/server.js';
import { pastedAs, savedAs } from '../support/variants.js';

// Made up, in the manner of media-ctl.
const TEXT = readFileSync(new URL('board.txt', import.meta.url), 'utf8');

function read(text) {
  const cloned = cloneCamera(text);
  const report = reportOf(cloned);
  const differences = report.filter((line) => !line.startsWith('Assumed'));
  return { cloned, profile: parse(cloned.profile), report, differences };
}

/** Like `read`, but the clone must also run. */
async function clone(text) {
  const result = read(text);
  await checkClone(result.cloned);
  return result;
}

describe('the clone of a board', () => {
  const lab = useServer();

  it('tells the kinds of its entities, and says that the ISP is not emulated', async () => {
    const { profile, report, differences } = await clone(TEXT);
    assert.deepEqual(
      profile.entities.map(({ id, kind, node }) => `${id} ${kind} ${node}`).join(', '),
      '1 bridge 2, 5 isp 0, 10 capture 4, 14 statistics 5, 18 parameters 6, 22 metadata 9, 30 sensor 1, 32 lens 3',
    );
    assert.deepEqual(differences, []);
    assert.match(report.join('\n'), /"acme_isp" is taken for a vendor's ISP, which is not emulated/);
  });

  it('is EPIPE as the text left it, and captures at the size that is asked for', async () => {
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: read(TEXT).profile }] });
    const info = await (await rig.open('/dev/media0')).ioctl('MEDIA_IOC_DEVICE_INFO');
    assert.deepEqual([info.serial, info.hardwareRevision, info.driverVersion], ['A-17', 0x2a, 0x060802]);
    const camera = await rig.open('/dev/video4');
    await assert.rejects(collect(camera.frames({ frames: 1 })), { errno: 'EPIPE' });
    await camera.close();
    const [frame] = await collect(rig.capture('/dev/video4', { width: 160, height: 100, frames: 1 }));
    assert.equal(frame.data.length, 160 * 100 * 2);
  });

  for (const [name, change] of Object.entries({ ...savedAs, ...pastedAs })) {
    it(`is the same with ${name}`, () => {
      const [changed, plain] = [read(change(TEXT)), read(TEXT)];
      assert.deepEqual([changed.profile, changed.report], [plain.profile, plain.report]);
    });
  }

  it('takes no command after the last entity for a fact', () => {
    const text = TEXT.slice(0, TEXT.indexOf('- entity 32'));
    const { profile } = read(`${text}\nThen I ran media-ctl -l '"ac1234 3-0010":0 -> "acme_isp":0 [1]'`);
    assert.deepEqual(profile, read(text).profile);
  });

  it('reads a header without its title, whatever words its values and the prose have', () => {
    const untitled = TEXT.slice(TEXT.indexOf('driver ')).replace('Camera Subsystem', 'driver model 2');
    const { driverName, card, serial } = read(`The driver of this model has no serial port.\n${untitled}`).profile;
    assert.deepEqual([driverName, card, serial], ['acme-cam', 'Acme driver model 2', 'A-17']);
  });

  it('makes up what an excerpt only names, and a node to capture from', async () => {
    const { profile, differences } = await clone(TEXT.slice(TEXT.indexOf('- entity 30')));
    assert.deepEqual(profile.links, [
      { from: 'ac1234 3-0010:0', to: 'acme receiver 4000a000:0', flags: ['enabled', 'immutable'] },
      { from: 'acme receiver 4000a000:1', to: 'acme receiver 4000a000 capture:0', flags: ['enabled', 'immutable'] },
    ]);
    assert.match(differences.join('\n'), /"acme receiver 4000a000" only in links.*no video node/s);
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile }] });
    const [frame] = await collect(rig.capture('', { width: 160, height: 100, frames: 1 }));
    assert.equal(frame.data.length, 160 * 100 * 2);
  });

  it('takes an excerpt beside the whole graph for the same board, and another bus for another', () => {
    const { profile, differences } = read(TEXT + TEXT.slice(TEXT.indexOf('- entity 30')));
    assert.deepEqual(profile, read(TEXT).profile);
    assert.match(differences.join('\n'), /excerpt with "ac1234 3-0010" is left out/);
    const other = TEXT.slice(0, TEXT.indexOf('- entity 32')).replace(/(bus info +\S+)/, '$1-2');
    assert.equal(read(TEXT + other).profile.devices.length, 2);
  });

  it('starts a new graph at its heading, after an excerpt', () => {
    const whole = TEXT.slice(TEXT.indexOf('Device topology'));
    assert.deepEqual(read(TEXT.slice(TEXT.indexOf('- entity 30')) + whole).profile, read(whole).profile);
  });

  it("takes v4l2-ctl's output for that of its own node, by the driver, if the graph has no bus", () => {
    const count = (driver) => {
      const info = `\nDriver Info:\nDriver name : ${driver}\nCard type : main\nBus info : platform:main\n`;
      return cloneCamera(TEXT.replace(/(bus info).*/, '$1') + info).devices.length;
    };
    assert.deepEqual([count('acme-cam-video'), count('other')], [1, 2]);
  });

  it('is captured from by default, although its /dev/video0 captures nothing', async () => {
    const { profile } = read(TEXT.replace('/dev/video6', '/dev/video0'));
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile }] });
    const [frame] = await collect(rig.capture('', { width: 160, height: 100, frames: 1 }));
    assert.equal(frame.data.length, 160 * 100 * 2);
  });

  it('knows a video node by its path, and a pad with no blank after its colon', () => {
    const terse = TEXT.replaceAll(/type Node subtype V4L flags 0/g, '').replaceAll(/(pad\d:) /g, '$1');
    assert.deepEqual(read(terse).profile, read(TEXT).profile);
  });

  it('tells entities of one name apart by their ids', async () => {
    const { profile } = await clone(TEXT.replaceAll('acme embedded', 'acme main'));
    assert.deepEqual(
      profile.links.map(({ to }) => to).filter((end) => /^\d/.test(end)),
      ['22:0', '10:0'],
    );
  });

  it('reads the media-ctl of 2012', async () => {
    const { profile } = await clone(`
      - entity 5: CCDC (2 pads, 1 link)
                  type V4L2 subdev subtype Unknown
                  device node name /dev/v4l-subdev2
        pad0: Input [SGRBG10 752x480 (1,5)/750x470]
        pad1: Output [UYVY 750x470]
                -> 'CCDC output':pad0 [IMMUTABLE,ACTIVE]`);
    assert.deepEqual(
      profile.entities[0].pads.flatMap(({ formats }) => formats),
      ['SGRBG10_1X10/752x480 crop:(1,5)/750x470', 'UYVY8_1X16/750x470'],
    );
  });

  for (const [from, to, named] of [
    ['320x240 field:none colorspace:raw\n', '320x240@1/15 field:none\n', /does not print @1\/15/],
    ['FIXED/96x1', 'unknown/0x0', /"acme_isp":1 is METADATA_FIXED\/1x1/],
    ['YUYV8_2X8/800x600', 'unknown/0x0', /"acme_isp":2 was never set/],
    ['YUYV8_2X8', 'VENDOR9_1X9', /no name for the code of "acme_isp":2/],
    ['[stream:0 fmt:YUYV8_2X8/800x600 field:none]', '', /no format for "acme_isp":2/],
    ['crop:(0,0)/800x600', 'crop:(0,0)/0x0', /A 0x0 rectangle of "acme_isp":0/],
    ['0/1 -> 2/0 [INACTIVE]', '0/1 -> 7/0 []', /0\/1 -> 7\/0 does not end at a source/],
    ['0/1 -> 2/0 [INACTIVE]', '0/1 -> 1/0 [ACTIVE]', /a second route to 1\/0/],
    ['[ACTIVE]', '[ACTIVE,IMMUTABLE]', /the flag IMMUTABLE/],
    ['/dev/video9', '/dev/video4', /"acme embedded" gets the next free device file/],
    ['driver version  6.8.2', 'driver version  4.9.0', /not 4\.9\.0/],
    ['1280x960]\n', '1280x960]\n[dv.query:no-link]\n', /left out: \[dv.query:no-link\]/],
  ]) {
    it(`runs, and names the difference, with ${JSON.stringify(to)} for ${JSON.stringify(from)}`, async () =>
      assert.match((await clone(TEXT.replace(from, to))).differences.join('\n'), named));
  }
});
