import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadSync } from '@grpc/proto-loader';
import fc from 'fast-check';
import { lengthOf } from '../../dist/base/bytes.js';
import { services } from '../../dist/protocol/services.js';
import { openSource } from '../../dist/imaging/index.js';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { root, scratch } from '../support/programs.js';
import { scale, seeded } from '../support/seeded.js';
import { useServer } from '../support/server.js';

const read = (...path) => readFileSync(join(root, ...path), 'utf8');
const profiles = readdirSync(join(root, 'profiles'));

const small = fc.nat(4);
const u32 = fc.oneof(
  small,
  small,
  fc.constantFrom(
    9,
    10,
    13,
    255,
    640,
    65535,
    0x7fffffff,
    0x80000000,
    0xffffffff,
    0x980900,
    0x9a0901,
    0x0f000000,
    0x3001,
  ),
);
const u64 = fc.oneof(small.map(BigInt), fc.constantFrom(0xffn, 1n << 32n, 148_500_000n, (1n << 63n) - 1n));
const scalars = {
  TYPE_UINT32: u32,
  TYPE_INT32: u32.map((value) => value | 0),
  TYPE_ENUM: fc.oneof(
    fc.constant(1),
    u32.map((value) => value | 0),
  ),
  TYPE_UINT64: fc.oneof(u64, fc.constant((1n << 64n) - 1n)),
  TYPE_INT64: fc.oneof(u64, fc.constantFrom(-1n, -(1n << 63n))),
  TYPE_BOOL: fc.boolean(),
  TYPE_STRING: fc.constantFrom(
    '',
    '',
    'YUYV',
    'MJPG',
    'RGB3',
    '0xffffffff',
    '/dev/video0',
    '__proto__',
    '\0\n"',
    '😀'.repeat(3000),
  ),
  TYPE_BYTES: fc
    .oneof(fc.uint8Array({ maxLength: 20 }), fc.uint8Array({ minLength: 128, maxLength: 128 }))
    .map((bytes) => Buffer.from(bytes)),
};

/** Requests for a message type, with its fields at their extremes. */
function arbitraryOf(definitions, name) {
  const fields = definitions[`v4l2d.v1.${name}`].type.field.map(({ name: key, type, typeName, label }) => {
    const one = type === 'TYPE_MESSAGE' ? arbitraryOf(definitions, typeName.split('.').at(-1)) : scalars[type];
    return [key, label === 'LABEL_REPEATED' ? fc.array(one, { maxLength: 10 }) : one];
  });
  return fc.record(Object.fromEntries(fields), {
    requiredKeys: fields.map(([key]) => key).filter((key) => ['type', 'memory', 'format', 'buffer'].includes(key)),
  });
}

/** A text with some of its words and lines swapped, doubled, dropped or replaced. */
function mangled(text) {
  const junk = fc.constantFrom(
    '',
    '0',
    '-1',
    '1e999',
    '99999999999999999999',
    '.nan',
    'null',
    'true',
    '[]',
    '{}',
    '[[]]',
    '"',
    '*a',
    '__proto__',
    '0x0',
    '65536x65536',
    '0x0fffffff',
    '\n',
    ':',
  );
  return fc.array(fc.tuple(fc.nat(), fc.oneof(junk, fc.nat())), { minLength: 1, maxLength: 4 }).map((edits) => {
    const words = text.split(/([\w./-]+)/);
    const place = (number) => (number % (words.length >> 1)) * 2 + 1;
    for (const [at, word] of edits) words[place(at)] = typeof word === 'number' ? words[place(word)] : word;
    return words.join('');
  });
}

describe('fuzzing', function () {
  this.timeout(60_000 * scale);
  const bugs = [];
  const quiet = () => {};
  const log = { debug: quiet, info: quiet, warn: quiet, error: ({ err }, message) => bugs.push(err?.stack ?? message) };
  const lab = useServer({ log, limits: { rigMemory: 64 << 20, pictureSize: 4096 } });
  const refusedCleanly = (error) =>
    assert.ok((error.errno && error.reason !== 'INTERNAL') || error.name === 'AbortError', error.stack);
  afterEach(() => assert.deepEqual(bugs.splice(0), []));

  const files = readdirSync(join(root, 'proto/v4l2d/v1')).map((name) => `v4l2d/v1/${name}`);
  const definitions = loadSync(files, { includeDirs: [join(root, 'proto')] });
  // Without those that end the rig or the handle under test, and the one that only carries others.
  const spared = ['close', 'hold', 'holdRig', 'deleteRig', 'unplug', 'calls'];
  const calls = Object.entries(services).flatMap(([service, { methods }]) =>
    Object.entries(methods)
      .filter(([key]) => !spared.includes(key))
      .map(([key, method]) =>
        fc.record({
          service: fc.constant(service),
          key: fc.constant(key),
          node: fc.nat(),
          request: arbitraryOf(definitions, `${method.name}Request`),
        }),
      ),
  );

  for (const profile of profiles.map((file) => file.replace('.yaml', ''))) {
    it(`every RPC with its fields at their extremes gets an answer from ${profile}`, async () => {
      const rig = await lab.rig({ clock: 'manual', devices: [{ profile }] });
      const handles = await Promise.all(
        (await rig.devices()).flatMap(({ nodes }) => nodes).map(({ path }) => rig.open(path)),
      );
      const call = async ({ service, key, node, request }) => {
        const { token: handle } = handles[node % handles.length];
        const bounded = { nanoseconds: 40_000_000n, patienceMs: 0, leaseMs: 1, frames: 1 };
        const full = { ...request, ...bounded, handle, rig: rig.token, wait: { timeoutMs: 0 } };
        const method = services[service].methods[key];
        const signal = method.responseStream ? AbortSignal.timeout(20) : undefined;
        const reply = rig.endpoint[service][key](method.requestStream ? [full] : full, { signal });
        await (reply.next ? reply.next().then(() => reply.return()) : reply).catch(
          (error) => error.name === 'TimeoutError' || refusedCleanly(error),
        );
        assert.deepEqual(bugs, []);
      };
      await fc.assert(fc.asyncProperty(fc.oneof(...calls), call), seeded(120));
    });
  }

  it('a mangled rig file or profile is made or refused cleanly', async () => {
    const rigText = read('test/compatibility/rig-1.yaml').replace(/^ +source:.*\n/gm, '');
    const inline = (text) => `clock: manual\ndevices:\n  - profile:\n${text.replace(/^/gm, '      ')}`;
    const texts = [
      rigText,
      inline(read('test/compatibility/camera-1.yaml')),
      ...profiles.map((file) => inline(read('profiles', file))),
    ];
    let made = 0;
    const make = (text) =>
      lab.client.createRig(text, { fileName: join(root, 'test/compatibility/rig.yaml') }).then(async (rig) => {
        for (const { path } of (await rig.devices()).flatMap(({ nodes }) => nodes).slice(0, 3)) {
          const node = await rig.open(path).catch(refusedCleanly);
          await node?.start().catch(refusedCleanly);
        }
        await rig.advance('40ms').catch(refusedCleanly);
        await rig.delete();
        made++;
      }, refusedCleanly);
    await fc.assert(fc.asyncProperty(fc.oneof(...texts.map(mangled)), make), seeded(50));
    assert.ok(made > 0, 'every text was refused');
  });

  it('a mangled Y4M file is played or refused cleanly', async () => {
    const frame = `FRAME\n${'abcdefgh '.repeat(4)}`;
    const file = join(scratch(), 'clip.y4m');
    const headers = [
      'W6 H4 F30:1 Ip A1:1 C420jpeg',
      'W4 H3 F25:1 C444 XCOLORRANGE=FULL',
      'W6 H6 F1:1 Cmono',
      'W6 H3 F1:9 C422',
    ];
    const splice = fc.tuple(
      fc.constantFrom(...headers),
      fc.nat(130),
      fc.nat(3),
      fc.stringMatching(/^[0-9WHFCp: \n-]{0,6}$/),
    );
    let played = 0;
    const play = async ([header, at, length, junk]) => {
      const text = `YUV4MPEG2 ${header}\n${frame}${frame}`;
      writeFileSync(file, text.slice(0, at) + junk + text.slice(at + length));
      try {
        const renderer = (await openSource({ file })).render({
          pixelFormat: 'YUYV',
          width: 16,
          height: 8,
          interval: { numerator: 1, denominator: 30 },
        });
        for (const sequence of [0, 1, 2]) assert.equal(lengthOf((await renderer.frame(sequence))[0]), 256);
        renderer.close();
        played++;
      } catch (error) {
        assert.match(`${error.name} ${error.message}`, /^(Errno)?Error .*clip\.y4m/, error.stack);
      }
    };
    // What we do not read ourselves would go to ffmpeg.
    const { PATH } = process.env;
    process.env.PATH = scratch();
    await fc.assert(fc.asyncProperty(splice, play), seeded(150)).finally(() => (process.env.PATH = PATH));
    assert.ok(played > 0, 'every file was refused');
  });

  it('a mangled dump gives a profile that is made or refused cleanly', async () => {
    let made = 0;
    const clone = async (text) => {
      const cloned = await (async () => cloneCamera(text))().catch(refusedCleanly);
      const rig = cloned && `devices:\n  - profile:\n${cloned.profile.replace(/^/gm, '      ')}`;
      if (cloned) await lab.client.createRig(rig).then((each) => each.delete().then(() => made++), refusedCleanly);
    };
    await fc.assert(fc.asyncProperty(mangled(read('test/lab/dump.txt')), clone), seeded(40));
    assert.ok(made > 0, 'every dump was refused');
  });
});
