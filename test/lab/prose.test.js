import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

const DATA = 'devices: [{ profile: webcam }]\n';
const FENCED = `\`\`\`yaml\n${DATA}\`\`\`\n`;

describe('what stands around the data of a file', () => {
  const warnings = [];
  const ignore = () => {};
  const lab = useServer({
    log: { debug: ignore, info: ignore, error: ignore, warn: (_, note) => warnings.push(note) },
  });
  const check = (text) => lab.client.rpc.lab.checkRig({ text: Buffer.from(text), fileName: 'rig' });
  const linesOf = (remarks) => remarks.map((remark) => Number(/^rig:(\d+): /.exec(remark)?.[1]));

  const strays = [
    'clock:manual',
    'CLOCK:manual',
    'clock=manual',
    'Seed = 3',
    'clock manual',
    'clock：manual',
    'clok:manual',
    'usb-bandwidth: 1',
    '"clock":"manual"',
    '-profile:isp',
    '<<: {seed: 1}',
    '--- {seed: 1}',
    '**clock**: manual',
    '“clock”: manual',
    '1. clock: manual',
    '+ clock: manual',
    '&a clock: manual',
  ];
  for (const stray of strays) {
    it(`is a mistake if it is ${stray}`, async () => {
      const { problems } = await check(`My rig\n${stray}\n${DATA}`);
      assert.deepEqual([...new Set(linesOf(problems))].slice(0, 1), [2], problems.join('\n'));
    });
  }

  for (const [place, text, line] of [
    ['above a fence', `clock: manual\n${FENCED}`, 1],
    ['below a fence', `${FENCED}name: front door\n`, 4],
    ["below a fence, and a driver's", `${FENCED}Locking: single\n`, 4],
    ['on the line of a fence', `\`\`\`clock: manual\n${DATA}\`\`\``, 1],
    ['after the language of a fence', `\`\`\`yaml clock: manual\n${DATA}\`\`\``, 1],
    ['above a file that states its version', `clock:manual\nversion: 1\n${DATA}`, 1],
    ['in a second fence', `${FENCED}And:\n\`\`\`\n  - profile: isp\n\`\`\`\n`, 6],
    ['above a fence that only closes', `${DATA}\`\`\`\n`, 1],
    ['in a second document', `${DATA}---\nclock: manual\n`, 3],
    ['after the end of the document', `${DATA}...\nclock:manual\n`, 3],
    ['folded into a value', `name: mine\n  clock:manual\n${DATA}`, 2],
  ]) {
    it(`is a mistake if it is a key ${place}`, async () =>
      assert.deepEqual(linesOf((await check(text)).problems), [line]));
  }

  it('is a mistake in a profile, a device and a fault too', async () => {
    const files = [{ name: 'p.yaml', content: Buffer.from('locking:single\nextends: webcam') }];
    const { problems } = await lab.client.rpc.lab.checkRig({
      text: Buffer.from('devices: [{ profile: p.yaml }]'),
      files,
    });
    assert.match(problems[0], /^p\.yaml:1: "locking:single" looks like a key, but is not read above the data/);
    const rig = await lab.rig(DATA);
    await assert.rejects(rig.add('stamp=true\nprofile: webcam'), { message: /device:1: "stamp=true"/ });
    await assert.rejects(rig.addFault('times:1\nioctl: STREAMON\nerrno: EIO'), { message: /fault:1: "times:1"/ });
  });

  it('is skipped and reported if it is prose', async () => {
    const above = 'Subject: my rig\n\nhttps://example.com/rigs at 12:30\nUSB cameras\nExample:\n';
    const below = 'Run it so:\n```sh\nV4L2D_TLS=1 v4l2d serve rig.yaml\n```\n';
    assert.deepEqual(await check(above + FENCED + below), {
      problems: [],
      skipped: [
        'rig:1: skipped as prose: "Subject: my rig", and on to line 5',
        'rig:9: skipped as prose: "Run it so:", and on to line 11',
      ],
    });
    assert.deepEqual((await check(`${DATA}---\nThanks!`)).skipped, ['rig:3: skipped as prose: "Thanks!"']);
  });

  for (const line of ['rig.yaml:', 'Devices:', 'Source: the wiki', 'std::thread crashes with this rig']) {
    it(`is prose if it is ${line}`, async () =>
      assert.deepEqual(await check(`${line}\n${FENCED}`), {
        problems: [],
        skipped: [`rig:1: skipped as prose: "${line}"`],
      }));
  }

  it('is a warning if it could be a key or prose, and the file states its version', async () => {
    const { warnings } = await lab.rig(`- node: v20.11\n${FENCED.replace(DATA, `version: 1\n${DATA}`)}`);
    assert.match(warnings.join(), /^rig:1: "- node: v20.11" looks like a key/);
  });

  it('is reported by a command that uses the rig, on a private server or another', async () => {
    const cwd = scratch();
    const futile = 'devices: [{ profile: sdr, faults: [{ ioctl: G_EDID, errno: EIO }] }]';
    writeFileSync(join(cwd, 'rig.yaml'), `My rig\nversion: 1\n${futile}\n`);
    for (const server of [[], ['--server', lab.address]]) {
      const { stderr } = await v4l2d(['devices', '--rig', 'rig.yaml', ...server], { cwd });
      assert.match(stderr, /^v4l2d: rig.yaml:1: skipped as prose: "My rig"\nv4l2d: the fault .* can do nothing.*\n$/);
    }
  });

  it('is not reported if it is comments, fences and empty documents', async () => {
    for (const text of [`# clock: manual\n\n${FENCED}`, `~~~yaml\n${DATA}~~~\n`, `---\n${DATA}---\n# seed: 1\n`])
      assert.deepEqual(await check(text), { problems: [], skipped: [] });
  });

  it("is reported once in the server's log", async () => {
    warnings.length = 0;
    assert.equal((await (await lab.rig(`My rig\n${DATA}`)).devices()).length, 1);
    assert.deepEqual(warnings, ['rig:1: skipped as prose: "My rig"']);
  });

  it('is reported by `v4l2d check`, in a rig and in its profiles', async () => {
    const cwd = scratch();
    writeFileSync(join(cwd, 'rig.yaml'), 'My rig\ndevices: [{ profile: p.yaml }]\n');
    writeFileSync(join(cwd, 'p.yaml'), '\nMy camera\nextends: webcam\n');
    assert.deepEqual(await v4l2d(['check', 'rig.yaml'], { cwd }), {
      status: 0,
      stdout: 'rig.yaml: a good rig, with 1 device\n',
      stderr: 'rig.yaml:1: skipped as prose: "My rig"\np.yaml:2: skipped as prose: "My camera"\n',
    });
  });
});
