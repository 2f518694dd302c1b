import assert from 'node:assert/strict';
import { appendFileSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { differences, generate } from '../../../scripts/generate.js';
import { root, scratch } from '../../support/programs.js';

describe('the committed stubs', function () {
  this.timeout(600_000);
  let fresh;
  before(() => {
    fresh = generate();
  });

  it('are what proto/ generates, in TypeScript, Python and Go', () => {
    const found = differences(fresh, root);
    assert.ok(found.length === 0, `run "npm run generate" and commit the result:\n${found.join('\n')}`);
  });

  it('are named when they are edited, missing or left over', () => {
    const copy = scratch();
    cpSync(fresh, copy, { recursive: true });
    appendFileSync(join(copy, 'clients/go/pb/lab.pb.go'), '\n');
    rmSync(join(copy, 'clients/python/src/v4l2d/v1/lab_pb2.py'));
    writeFileSync(join(copy, 'src/gen/old.ts'), '');
    assert.deepEqual(differences(fresh, copy), [
      'clients/go/pb/lab.pb.go is out of date',
      'clients/python/src/v4l2d/v1/lab_pb2.py is missing',
      'src/gen/old.ts is no longer generated',
    ]);
  });
});
