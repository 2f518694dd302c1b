import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testDriverTutorial } from '../support/driver-tutorial.js';
import { importFrom } from '../support/package.js';
import { root } from '../support/programs.js';

const page = readFileSync(join(root, 'docs/write-a-driver.md'), 'utf8');

describe('the page "Write a driver"', () => {
  testDriverTutorial(() => page);

  it('names everything that v4l2d/driver exports', async () => {
    assert.deepEqual(
      Object.keys(await importFrom(root, 'v4l2d/driver')).filter((name) => !page.includes(`\`${name}\``)),
      [],
    );
  });
});
