import assert from 'node:assert/strict';
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { differences, generate } from '../../../scripts/generate.js';
import { root, run, scratch } from '../../support/programs.js';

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

describe('the baseline of the protocol', () => {
  const breaking = (cwd) =>
    run(join(root, 'node_modules/.bin/buf'), ['breaking', '--against', join(root, 'buf.baseline.json')], { cwd });

  it('takes proto/, and refuses it with a field renumbered', async () => {
    assert.deepEqual(await breaking(root), { status: 0, stdout: '', stderr: '' });
    const copy = scratch();
    for (const name of ['proto', 'buf.yaml']) cpSync(join(root, name), join(copy, name), { recursive: true });
    const file = join(copy, 'proto/v4l2d/v1/common.proto');
    writeFileSync(file, readFileSync(file, 'utf8').replace('call_id = 3', 'call_id = 4'));
    const { status, stdout } = await breaking(copy);
    assert.equal(status, 100);
    assert.match(stdout, /"call_id" on message "Wait" was deleted/);
  });
});
