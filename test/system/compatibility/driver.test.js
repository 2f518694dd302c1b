import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testDriverTutorial } from '../../support/driver-tutorial.js';
import { builtRelease, releases } from '../../support/releases.js';

for (const release of releases) {
  describe(`the page "Write a driver" of ${release.version}, with this checkout`, function () {
    this.timeout(900_000);
    testDriverTutorial(() => readFileSync(join(builtRelease(release), 'docs/write-a-driver.md'), 'utf8'));
  });
}
