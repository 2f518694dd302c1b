import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { output, root } from './support/programs.js';

const read = (path) => readFileSync(join(root, path), 'utf8');
const pages = readdirSync(join(root, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

describe('the docs', () => {
  it('have an RPC reference that is up to date', async () => {
    assert.ok(
      read('docs/rpc.md') === (await output(process.execPath, ['scripts/reference.js'], { cwd: root })),
      'run npm run generate',
    );
  });

  it('are each listed in the README', () =>
    assert.deepEqual(
      pages.filter((page) => !read('README.md').includes(`(${page})`)),
      [],
    ));

  it('have no broken link', () => {
    const broken = ['README.md', ...pages].flatMap((page) =>
      [...new Set(read(page).match(/(?<=\]\()(?!https?:)[^)\s]+(?=\))/g))]
        .filter((link) => {
          const [file, anchor] = link.split('#');
          const target = file ? join(dirname(page), file) : page;
          return !existsSync(join(root, target)) || (anchor && !anchorsOf(read(target)).includes(anchor));
        })
        .map((link) => `${page}: ${link}`),
    );
    assert.deepEqual(broken, []);
  });
});
