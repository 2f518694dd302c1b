import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { root } from '../support/programs.js';
import { useServer } from '../support/server.js';
import { savedAs } from '../support/variants.js';

const RIG = `clock: manual
devices:
  - profile: webcam
    name: front door
    node: 3
    faults:
      - { ioctl: STREAMON, errno: ENOSPC, times: 1 }
  - profile: minimal
`;

describe('rig files', () => {
  const lab = useServer();
  const summary = async (text) => {
    const rig = await lab.rig(text);
    return [(await rig.state()).info.clock, await rig.devices(), (await rig.faults()).length];
  };
  const problemsOf = async (text) => (await lab.rig(text).then(assert.fail, (error) => error)).explanation.split('\n');

  for (const [name, save] of Object.entries(savedAs)) {
    it(`with ${name} read like clean ones`, async () => assert.deepEqual(await summary(save(RIG)), await summary(RIG)));
  }

  it('may be JSON, and in any letter case', async () => {
    assert.deepEqual(await summary(JSON.stringify(parse(RIG), null, '\t')), await summary(RIG));
    assert.deepEqual(await summary(RIG.toUpperCase().replace('FRONT DOOR', 'front door')), await summary(RIG));
    assert.deepEqual(await summary(RIG.toLowerCase()), await summary(RIG));
    const rig = await lab.rig(
      'devices: [{ profile: { Driver: WebCam, FORMATS: [{ FourCC: mjpg, Sizes: [{ SIZE: 64X48 }] }] } }]',
    );
    assert.equal((await (await rig.open()).getFormat()).pixelFormat, 'MJPG');
  });

  it('may have numbers in quotes, but no key without a value', async () => {
    assert.deepEqual(
      await summary(`version: "1"\n${RIG.replace('node: 3', 'node: "3"\n    stamp: "false"')}`),
      await summary(RIG),
    );
    assert.match((await problemsOf(RIG.replace(' front door', '')))[0], /^rig:4: devices\[0\]\.name: it has no value/);
  });

  it('tell apart two fourccs that differ only by case', async () => {
    const formats = [
      { fourcc: 'gb10', description: 'Mine', sizes: [{ size: '64x48' }] },
      { fourcc: 'GB10', sizes: [{ size: '64x48' }] },
    ];
    const { camera } = await lab.camera({ profile: { driver: 'webcam', formats } });
    for (const pixelFormat of ['GB10', 'gb10'])
      assert.equal((await camera.setFormat({ pixelFormat })).pixelFormat, pixelFormat);
  });

  it('have every mistake reported with its line and the nearest name, and leave nothing behind', async () => {
    const problems = await problemsOf(`clok: manual
devices:
  - profile: webcm
    node: many
    faults:
      - { ioctl: STREAMON, errno: ENOSPCE }
  - profile:
      driver: webcam
      formats: [{ fourcc: YUVY, sizes: [{ size: big }] }, { fourcc: MJPEG, sizes: [] }, { fourcc: NV13, sizes: [{ size: 8x8 }] }]
    source: { file: missing.png }
  - name: x
  - { name: x, profile: minimal, source: { pattern: barz } }
`);
    const expected = [
      /^rig:1: clok: unknown key: did you mean "clock"\?$/,
      /^rig:3: devices\[0\]\.profile: unknown profile "webcm": did you mean "webcam"\?$/,
      /^rig:4: devices\[0\]\.node: expected a (whole )?number$/,
      /^rig:6: .*errno: unknown value "ENOSPCE": did you mean "ENOSPC"\?$/,
      /^rig:9: .*size: expected a size such as 640x480, not "big"$/,
      /^rig:9: .*unknown fourcc "YUVY": did you mean "YUYV"\?/,
      /^rig:9: .*unknown fourcc "MJPEG": did you mean "(MJPG|JPEG)"\?/,
      /^rig:9: .*unknown fourcc "NV13": did you mean "NV12"\?/,
      /^rig:10: .*"missing.png" was not sent/,
      /^rig:11: devices\[2\]: "profile" is missing$/,
      /^rig:12: .*did you mean "bars"/,
      /^rig:12: .*another device is named "x"$/,
    ];
    for (const pattern of expected)
      assert.ok(
        problems.some((line) => pattern.test(line)),
        `${pattern} in\n${problems.join('\n')}`,
      );
    assert.equal((await lab.client.rpc.lab.listRigs()).rigs.length, 1);
  });

  it('have more mistakes reported than a status can hold', async () => {
    assert.equal((await problemsOf(`devices:\n${'  - profile: nothing\n'.repeat(100)}`)).length, 100);
  });

  it('have syntax errors, newer versions and circles reported', async () => {
    assert.match((await problemsOf('clock: manual\ndevices: [\nseed: 1'))[0], /^rig:3: /);
    assert.deepEqual(await problemsOf('version: 2'), ['rig:1: version: this v4l2d reads version 1']);
    assert.deepEqual(await problemsOf('just words'), ['rig:1: expected keys and values']);
    const files = [{ name: 'a.yaml', content: Buffer.from('extends: a.yaml') }];
    await assert.rejects(lab.client.rpc.lab.createRig({ text: Buffer.from('devices: [{ profile: a.yaml }]'), files }), {
      message: /a\.yaml:1: .*circle/,
    });
  });

  it('and profiles match the JSON Schemas that the package ships', () => {
    const compile = (name) =>
      new Ajv({ strict: false }).compile(JSON.parse(readFileSync(join(root, `schema/${name}.schema.json`))));
    const [rig, profile] = [compile('rig'), compile('profile')];
    for (const file of readdirSync(join(root, 'profiles'))) {
      assert.ok(
        profile(parse(readFileSync(join(root, 'profiles', file), 'utf8'), { merge: true })),
        `${file}: ${JSON.stringify(profile.errors)}`,
      );
    }
    for (const [, text] of readFileSync(join(root, 'docs/recipes.md'), 'utf8').matchAll(/```yaml\n([^]*?)```/g)) {
      assert.ok(rig(parse(text)), `${text}: ${JSON.stringify(rig.errors)}`);
    }
    for (const wrong of [
      { clok: 'manual' },
      { devices: [{}] },
      { devices: [{ profile: { driver: 'minimal', locking: 'odd' } }] },
    ])
      assert.ok(!rig(wrong));
  });
});
