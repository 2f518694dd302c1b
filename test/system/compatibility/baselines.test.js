// The committed baselines are compared with the releases themselves, so that editing one hides nothing.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLIENT_LISTS, listed, LISTS, missing, unlisted } from '../../compatibility/names.js';
import { pinsOfRelease } from '../../compatibility/pins.js';
import { descriptorsOf } from '../../compatibility/protocol.js';
import { output, root, scratch } from '../../support/programs.js';
import { archiveOf, builtRelease, recordOf, releases } from '../../support/releases.js';

describe("this checkout's clients", function () {
  this.timeout(600_000);

  for (const list of CLIENT_LISTS) {
    it(`have every name in names/${list}.txt`, async () =>
      assert.deepEqual({ removed: await missing(list, root, listed(list)) }, { removed: [] }));
  }
});

for (const release of releases) {
  describe(`release ${release.version}`, function () {
    this.timeout(900_000);
    const recorded = (name) => JSON.parse(readFileSync(recordOf(release, name), 'utf8'));

    it('has the protocol that protocol.json holds', async () =>
      assert.deepEqual(recorded('protocol.json'), await descriptorsOf(builtRelease(release))));

    it('has the profiles that pins.json holds', async () =>
      assert.deepEqual(recorded('pins.json'), await pinsOfRelease(builtRelease(release))));

    for (const list of LISTS) {
      it(`has no name that names/${list}.txt lacks`, async () =>
        assert.deepEqual(await unlisted(list, builtRelease(release)), []));
    }

    it('is asked for by name in a clone that lacks its commit', async () => {
      const repository = join(scratch(), 'empty');
      await output('git', ['init', '--quiet', repository]);
      const message = new RegExp(`release ${release.version} is commit ${release.commit}.*git fetch --unshallow`);
      assert.throws(() => archiveOf(release, repository), { message });
    });
  });
}
