// The bridge's structs and numbers against the C headers. The compiler does the checking, so arm64 needs no emulator.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { codecs } from '../../../dist/bridge/codecs/index.js';
import { header, orders, pollEntry, requests } from '../../../dist/bridge/preload/wire.js';
import { ioctlByNumber, ioctls } from '../../../dist/protocol/ioctls.js';
import { errnos } from '../../../dist/uapi/errno.js';
import { installConda, needs, root, run } from '../../support/programs.js';

const INCLUDES = [
  'errno.h',
  'stddef.h',
  'sys/time.h',
  'linux/videodev2.h',
  'linux/v4l2-subdev.h',
  'linux/media.h',
  'linux/uvcvideo.h',
];

async function allStructs() {
  const folder = join(root, 'dist/bridge/structs');
  const files = readdirSync(folder).filter((name) => name.endsWith('.js'));
  const modules = await Promise.all(files.map((name) => import(join(folder, name))));
  return [header, pollEntry, ...modules.flatMap(Object.values).filter((value) => value.members && value.name)];
}

function* memberFacts(struct, type, prefix = '', base = 0) {
  for (const { name, offset, type: member } of type.members ?? []) {
    if (name) {
      yield `offsetof(${struct}, ${prefix}${name}) == ${base + offset}`;
      yield `sizeof(((${struct} *)0)->${prefix}${name}) == ${member.size}`;
    }
    yield* memberFacts(struct, member, name ? `${prefix}${name}.` : prefix, base + offset);
  }
}

const structFacts = (type) => [`sizeof(${type.name}) == ${type.size}`, ...memberFacts(type.name, type)];
const constants = (prefix, table) => Object.entries(table).map(([name, value]) => `${prefix}${name} == ${value}`);

const ioctlFacts = [...ioctlByNumber].flatMap(([request, name]) => {
  const { rpc } = ioctls[name];
  const macro = /^(MEDIA|UVCIOC)_/.test(name) ? name : `VIDIOC_${name}`;
  return [`${macro} == ${request}u`, `_IOC_SIZE(${macro}) == ${codecs.get(rpc.name).argument.size}`];
});

for (const [machine, debianName, condaName] of [
  ['x86_64', 'amd64', '64'],
  ['aarch64', 'arm64', 'aarch64'],
]) {
  describe(`the bridge's C layouts on ${machine}`, function () {
    this.timeout(120_000);
    needs({ apt: ['clang', `libc6-dev-${debianName}-cross`] });
    let headers;
    before('install the headers of Linux 6.12', () => {
      const prefix = installConda(`kernel-headers_linux-${condaName}=6.12`);
      headers = join(prefix, `${machine}-conda-linux-gnu/sysroot/usr/include`);
    });
    const clang = (args, input) =>
      run('clang', [`--target=${machine}-linux-gnu`, '-isystem', `/usr/${machine}-linux-gnu/include`, ...args], {
        cwd: join(root, 'clients/linux'),
        input,
      });
    const check = (facts) =>
      clang(
        ['-I', headers, '-fsyntax-only', '-ferror-limit=0', '-xc', '-'],
        [
          ...INCLUDES.map((name) => `#include <${name}>`),
          '#include "wire.h"',
          ...facts.map((fact) => `_Static_assert(${fact}, "");`),
        ].join('\n'),
      );
    const holds = async (facts) => assert.deepEqual(await check(facts), { status: 0, stdout: '', stderr: '' });

    it('has the size and offset of every member right', async () => {
      const facts = (await allStructs()).flatMap(structFacts);
      assert.ok(facts.length > 1000);
      await holds(facts);
    });

    it('has the number and argument size of every ioctl right', () => holds(ioctlFacts));

    it("has the errnos and the library's message types right", () =>
      holds([...constants('', errnos), ...constants('REQUEST_', requests), ...constants('ORDER_', orders)]));

    it('compiles the library without a warning', async () => {
      const sources = readdirSync(join(root, 'clients/linux')).filter((name) => name.endsWith('.c'));
      sources.push('supervisor/main.c', 'supervisor/untraced.c');
      const { status, stderr } = await clang(['@compile_flags.txt', '-fsyntax-only', ...sources]);
      assert.equal(status, 0, stderr);
    });

    it('would notice a wrong offset', async () => {
      assert.match((await check(['offsetof(struct v4l2_buffer, timestamp) == 20'])).stderr, /static.assert/);
    });
  });
}
