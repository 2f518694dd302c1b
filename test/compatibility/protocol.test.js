import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, scratch } from '../support/programs.js';
import { recordOf, releases } from '../support/releases.js';

for (const release of releases) {
  describe(`the protocol of ${release.version}`, () => {
    const baseline = recordOf(release, 'protocol.json');
    const breaking = (cwd) => run(join(root, 'node_modules/.bin/buf'), ['breaking', '--against', baseline], { cwd });

    it('is kept by proto/', async () => assert.deepEqual(await breaking(root), { status: 0, stdout: '', stderr: '' }));

    it('is broken by a field that is renumbered', async () => {
      const copy = scratch();
      for (const name of ['proto', 'buf.yaml']) cpSync(join(root, name), join(copy, name), { recursive: true });
      const file = join(copy, 'proto/v4l2d/v1/common.proto');
      writeFileSync(file, readFileSync(file, 'utf8').replace('call_id = 3', 'call_id = 400'));
      const { status, stdout } = await breaking(copy);
      assert.equal(status, 100);
      assert.match(stdout, /"call_id" on message "Wait" was deleted/);
    });
  });
}
