import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { needs, output, root } from '../../support/programs.js';

const cFilesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => /\.[ch]$/.test(name))
    .map((name) => join(root, folder, name));

describe('the C code', function () {
  this.timeout(240_000);
  needs({ apt: ['clang-format', 'clang-tidy', 'libc6-dev', 'libudev-dev'] });
  const files = [...cFilesIn('clients/linux'), ...cFilesIn('container'), ...cFilesIn('test')];

  it('is formatted', async () => {
    assert.equal(await output('clang-format', ['--dry-run', '--Werror', ...files]), '');
  });

  it('passes clang-tidy', async () => {
    const left = files.filter((file) => file.endsWith('.c'));
    const flags = readFileSync(join(root, 'clients/linux/compile_flags.txt'), 'utf8').trim().split('\n');
    // One file at a time: given several, its check of va_list goes wrong.
    const work = async () => {
      for (let file; (file = left.pop());)
        assert.equal(await output('clang-tidy', ['--quiet', file, '--', ...flags]), '');
    };
    await Promise.all([work(), work()]);
  });
});
