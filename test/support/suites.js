import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, scratch } from './programs.js';

/** Runs test files in another process, with more variables or on another Node. */
export async function assertPassing(specs, { variables = {}, node = process.execPath }) {
  const report = join(scratch(), 'report.json');
  const mocha = ['node_modules/mocha/bin/mocha.js', '--forbid-pending', '-R', 'json', '-O', `output=${report}`];
  const env = { ...process.env, ...variables };
  const { status, stderr } = await run(node, [...mocha, ...specs], { cwd: root, env });
  const { failures, passes } = JSON.parse(readFileSync(report, 'utf8'));
  assert.equal(failures.map(({ fullTitle, err }) => `${fullTitle}\n${err.stack}`).join('\n\n'), '');
  assert.equal(status, 0, stderr);
  assert.notEqual(passes.length, 0);
}
