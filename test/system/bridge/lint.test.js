import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { needs, output, root } from '../../support/programs.js';
import { linuxHeaders } from '../../support/v4l-utils.js';

const cFilesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => /\.[ch]$/.test(name))
    .map((name) => join(root, folder, name));

describe('the C code', function () {
  this.timeout(240_000);
  const files = [...cFilesIn('clients/linux'), ...cFilesIn('container'), ...cFilesIn('test')];
  needs({
    apt: ['clang-format', 'clang-tidy', 'cppcheck', 'libc6-dev', 'libseccomp-dev', 'libudev-dev', 'libv4l-dev'],
  });

  it('is formatted', async () => {
    assert.equal(await output('clang-format', ['--dry-run', '--Werror', ...files]), '');
  });

  it("has peers in the benchmark's C++ that are formatted, and pass cppcheck", async () => {
    const peers = ['caller.cc', 'client.cc', 'server.cc'].map((name) => join(root, 'bench/peers', name));
    assert.equal(await output('clang-format', ['--dry-run', '--Werror', ...peers]), '');
    assert.equal(
      await output('cppcheck', ['--quiet', '--enable=warning,performance,portability', '--error-exitcode=1', ...peers]),
      '',
    );
  });

  it('passes clang-tidy', async () => {
    // The probes pass bad pointers and ignore results on purpose, which is what its checks look for.
    const left = files.filter((file) => file.endsWith('.c') && !file.includes('/kernel/probes/'));
    const flags = readFileSync(join(root, 'clients/linux/compile_flags.txt'), 'utf8').trim().split('\n');
    // One file at a time: given several, its check of va_list goes wrong.
    const work = async () => {
      for (let file; (file = left.pop());) {
        const own = file.includes('/linux/stub/')
          ? ['-ffreestanding', '-include', join(dirname(file), 'freestanding.h')]
          : file.includes('/kernel/random/')
            ? ['-isystem', linuxHeaders()]
            : [];
        assert.equal(await output('clang-tidy', ['--quiet', file, '--', ...flags, ...own]), '');
      }
    };
    await Promise.all([work(), work()]);
  });
});
