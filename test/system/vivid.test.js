// bridge/compliance.test.js has the single-planar card. This has the rest of what vivid offers.
import assert from 'node:assert/strict';
import { assertCompliant, needsV4lUtils } from '../support/v4l-utils.js';

/** Tests that pass as "Not Supported" on a card that lacks the feature. */
const OPTIONAL = [
  'VIDIOC_LOG_STATUS',
  'VIDIOC_G/S_TUNER/ENUM_FREQ_BANDS',
  'VIDIOC_G/S_FREQUENCY',
  'VIDIOC_ENUMAUDIO',
  'VIDIOC_G/S_AUDIO',
  'VIDIOC_ENUM/G/S/QUERY_STD',
  'VIDIOC_G/S/TRY_EXT_CTRLS',
  'VIDIOC_(UN)SUBSCRIBE_EVENT/DQEVENT',
  'VIDIOC_G/S_PARM',
  'Cropping',
  'Composing',
  'Scaling',
  'VIDIOC_REMOVE_BUFS',
  'VIDIOC_EXPBUF',
  'Requests',
  'read/write',
  'USERPTR (select)',
  'Disconnect',
];

describe('vivid under v4l2-compliance', function () {
  this.timeout(180_000);
  needsV4lUtils();

  it('passes as a multi-planar TV card, and really runs the optional tests', async () => {
    const profile = { extends: 'vivid-mplane', inputs: ['tv'], formats: ['YUYV', 'NM12', 'YM24', 'RGB3', 'HSV3'] };
    const { tests, warnings } = await assertCompliant([profile], ['-d', '/dev/video0', '-s5']);
    const ran = tests.filter(({ result }) => result === 'OK').map(({ name }) => name);
    assert.deepEqual(
      OPTIONAL.filter((name) => !ran.includes(name)),
      [],
    );
    assert.deepEqual(warnings, []);
  });
});
