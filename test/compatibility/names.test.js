import assert from 'node:assert/strict';
import { root } from '../support/programs.js';
import { listed, missing, NODE_LISTS } from './names.js';

describe('this checkout', () => {
  for (const list of NODE_LISTS) {
    it(`has every name in names/${list}.txt`, async () =>
      assert.deepEqual({ removed: await missing(list, root, listed(list)) }, { removed: [] }));
  }

  it('is found to lack each kind of TypeScript name that it does not have', async () => {
    const absent = [
      'v4l2d/absent',
      'v4l2d absent',
      'v4l2d/client Rig at run time',
      'v4l2d/client Rig.absent',
      'v4l2d/client Rig.open(9)',
      'v4l2d/client Rig.open(1).absent',
      'v4l2d/client Client.new(9)',
      "v4l2d/client Errno='EABSENT'",
    ];
    assert.deepEqual(await missing('typescript', root, ['v4l2d/client Rig.open(1).label', ...absent]), absent);
  });
});
