import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { kernel, needs, scratch } from '../../support/programs.js';
import { assertCompliant, needsV4lUtils, outputUnder } from '../../support/v4l-utils.js';

describe('the media controller under v4l2d run', function () {
  this.timeout(180_000);
  needsV4lUtils();

  it('passes v4l2-compliance on every node of the isp board', async () => {
    const prefix = [join(kernel, 'with-formats'), '/dev/media0'];
    const { total, warnings } = await assertCompliant('isp', ['-m', '/dev/media0', '-s3'], { prefix });
    assert.equal(total, 621);
    assert.deepEqual(warnings, []);
  });

  // The recording is the output of `test/kernel/run $PWD/route-sensor-b.sh /dev/media1`.
  it('gives a script the errnos, frames and media-ctl listing that vimc gives it', async () => {
    const printed = await outputUnder('isp', [join(import.meta.dirname, 'route-sensor-b.sh'), '/dev/media0']);
    assert.equal(printed, readFileSync(join(import.meta.dirname, 'route-sensor-b.linux.txt'), 'utf8'));
  });
});

describe("libcamera's cam", function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev', 'libcamera-tools', 'libcamera-ipa'] });

  it('captures what Sensor B sees, through the debayer and the scaler', async () => {
    const folder = scratch();
    const rig = { devices: [{ profile: 'isp', source: { pattern: 'green' } }] };
    const stream = '--stream=width=960,height=540';
    await outputUnder(rig, ['cam', '--camera=1', '--capture=5', stream, `--file=${folder}/#.rgb`]);
    const frames = readdirSync(folder).map((name) => readFileSync(join(folder, name)));
    assert.equal(frames.length, 5);
    const centre = (270 * 960 + 480) * 3;
    for (const frame of frames) assert.deepEqual([...frame.subarray(centre, centre + 3)], [0, 255, 0]);
  });
});
