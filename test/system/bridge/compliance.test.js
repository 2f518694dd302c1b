// Linux's own conformance suite, and programs that print the same here as on Linux.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { reference } from '../../support/programs.js';
import { assertCompliant, compile, needsV4lUtils, outputUnder } from '../../support/v4l-utils.js';
import { compileProgram, differences, recording } from './linux.js';

const STREAMING = ['-d', '/dev/video0', '-s5'];

describe('v4l2-compliance', function () {
  this.timeout(180_000);
  needsV4lUtils();

  for (const profile of ['webcam', 'minimal', 'vivid']) {
    it(`passes ${profile} with no warning, importing the buffers of a second one`, async () => {
      const exporter = { profile, node: 8 };
      const rig = { clock: 'unpaced', devices: [{ profile }, exporter] };
      const { warnings, tests, report } = await assertCompliant(rig, [...STREAMING, '-e', '/dev/video8']);
      assert.deepEqual(warnings, []);
      for (const memory of ['MMAP', 'USERPTR', 'DMABUF']) {
        const results = tests.filter(({ name }) => name.startsWith(`${memory} (`)).map(({ result }) => result);
        assert.deepEqual([...new Set(results)], ['OK'], `${memory} in\n${report}`);
      }
      const requests = new Set(tests.filter(({ name }) => name === 'Requests').map(({ result }) => result));
      assert.deepEqual([...requests], [profile === 'vivid' ? 'OK' : 'OK (Not Supported)']);
    });
  }

  it('passes in real time, where only lost frames may warn', async () => {
    const { warnings } = await assertCompliant({ devices: [{ profile: 'minimal' }] }, STREAMING);
    assert.deepEqual(
      warnings.filter((warning) => !/got sequence number/.test(warning)),
      [],
    );
  });
});

describe('the answers of vivid', function () {
  this.timeout(120_000);
  needsV4lUtils();
  const kernel = reference('kernel');

  it("to the probe are Linux's", async () => {
    const printed = await outputUnder('vivid', [await compile(join(kernel, 'probe.c'))]);
    assert.equal(printed, readFileSync(join(kernel, 'probe.expected'), 'utf8'));
  });

  it("to random calls from three handles are Linux's", async () => {
    const printed = await outputUnder('vivid', [await compileProgram('random-calls'), ...recording.args]);
    const linux = readFileSync(recording.path, 'utf8');
    assert.equal(differences(linux, printed).join('\n'), '');
    assert.equal(printed, linux);
  });
});
