import assert from 'node:assert/strict';
import { join } from 'node:path';
import { installConda, run } from '../support/programs.js';
import { assertPassing } from '../support/suites.js';

describe('on Node 24.16, whose HTTP/2 counts the data of cancelled calls,', function () {
  this.timeout(900_000);

  it('the tests of cancels and connections pass', async () => {
    const node = join(installConda('nodejs=24.16 libnghttp2=1.68'), 'bin/node');
    const { stdout } = await run(node, ['-p', 'process.versions.nghttp2']);
    assert.match(String(stdout), /^1\.68\./);
    await assertPassing(['test/client/cancel.test.js', 'test/server/connections.test.js'], { node });
  });
});
