import assert from 'node:assert/strict';
import { v4l2d } from '../../support/programs.js';
import { releases, useReleasedServer } from '../../support/releases.js';
import { needsV4lUtils } from '../../support/v4l-utils.js';
import { ringWith } from '../clients/act/ring.js';

describe('a server of release 0.1.0, which has no actions,', function () {
  this.timeout(600_000);
  needsV4lUtils();
  const released = useReleasedServer(releases.find(({ version }) => version === '0.1.0'));
  const lacks = (call) => `the server at ${released.address} is an older release that lacks the call ${call}`;
  const assertEnds = (text, end) => assert.equal(text.slice(-end.length), end);

  for (const [language, ring] of Object.entries(ringWith))
    it(`is named as the cause in ${language}`, async () => assertEnds(await ring(released.address), lacks('Act')));

  it('leaves an ioctl that it has no call for ENOTTY under `v4l2d run`', async () => {
    const run = ['run', '--server', released.address, '--profile', 'webcam', '--'];
    const { stdout } = await v4l2d([...run, 'v4l2-ctl', '--get-jpeg-comp']);
    assert.equal(stdout, 'VIDIOC_G_JPEGCOMP: failed: Inappropriate ioctl for device\n');
  });

  it('is named as the cause by `v4l2d act`, and still takes the commands that it had', async () => {
    const { status, stderr } = await v4l2d(['act', '--server', released.address]);
    assert.equal(status, 1);
    assertEnds(stderr, `${lacks('ListActions')}\n`);
    assert.equal((await v4l2d(['resume', '--server', released.address])).status, 0);
  });
});
