import assert from 'node:assert/strict';
import { door } from '../../support/door.js';
import { useServer } from '../../support/server.js';
import { ringWith } from './act/ring.js';

for (const [language, ring] of Object.entries(ringWith)) {
  describe(`the ${language} client`, function () {
    this.timeout(600_000);
    const lab = useServer({ drivers: [door], rig: { name: 'rig', text: 'devices: [{ profile: door }]' } });

    it("runs an action of a user's driver, and gets its result", async () => {
      await lab.client.rig().act('ring');
      assert.equal(await ring(lab.address), '3');
    });
  });
}
