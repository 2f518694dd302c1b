// The same suites over the transport that they do not use by themselves.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, scratch } from '../support/programs.js';

async function assertPassing(TEST_TRANSPORT, specs) {
  const report = join(scratch(), 'report.json');
  const mocha = ['node_modules/mocha/bin/mocha.js', '--forbid-pending', '-R', 'json', '-O', `output=${report}`];
  const env = { ...process.env, TEST_TRANSPORT };
  const { status, stderr } = await run(process.execPath, [...mocha, ...specs], { cwd: root, env });
  const { failures, passes } = JSON.parse(readFileSync(report, 'utf8'));
  assert.equal(failures.map(({ fullTitle, err }) => `${fullTitle}\n${err.stack}`).join('\n\n'), '');
  assert.equal(status, 0, stderr);
  assert.notEqual(passes.length, 0);
}

describe('over the other transport', function () {
  this.timeout(900_000);

  it('the tests of devices, locks and faults pass with a client that calls its server directly', () =>
    assertPassing('direct', [
      'test/{core,videobuf,controls,media,drivers}/*.test.js',
      'test/lab/{actions,fault-grid,faults,recipes,rigs,show,sync,trace}.test.js',
      'test/stress/{driver-callbacks,faulty-driver,fuzz,model}.test.js',
      'test/server/streams.test.js',
    ]));

  it('the conformance suites pass with a bridge that reaches its server by gRPC', () =>
    assertPassing('grpc', [
      'test/system/bridge/{compliance,library}.test.js',
      'test/system/{hardware,vivid}.test.js',
      'test/system/media/isp.test.js',
    ]));
});
