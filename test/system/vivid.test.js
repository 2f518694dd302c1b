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
    const profile = {
      extends: 'vivid-mplane',
      inputs: ['tv', 'svideo'],
      formats: ['YUYV', 'NM12', 'YM24', 'RGB3', 'HSV3'],
    };
    const { tests, warnings } = await assertCompliant([profile], ['-d', '/dev/video0', '-s5']);
    const ran = tests.filter(({ result }) => result === 'OK').map(({ name }) => name);
    assert.deepEqual(
      OPTIONAL.filter((name) => !ran.includes(name)),
      [],
    );
    assert.deepEqual(warnings, []);
  });

  const small = { extends: 'vivid-full', inputs: ['webcam', 'tv'], formats: ['YUYV', 'NV12'] };
  const analogue = { ...small, inputs: ['tv'], outputs: ['svideo'] };
  const HDMI = ['VIDIOC_ENUM/G/S/QUERY_DV_TIMINGS', 'VIDIOC_DV_TIMINGS_CAP'];
  const STREAMS = ['read/write', 'MMAP (select, REQBUFS)', 'USERPTR (select)', 'Requests'];

  for (const [title, node, profile, expected] of [
    [
      'the HDMI input',
      'video0',
      { ...small, inputs: ['hdmi'], nodes: ['video-capture'] },
      [...HDMI, 'VIDIOC_G/S_EDID', ...STREAMS],
    ],
    ['video output', 'video1', small, [...HDMI, 'VIDIOC_G/S_AUDOUT', 'Cropping', 'Composing', ...STREAMS]],
    ['metadata capture', 'video2', small, STREAMS],
    ['metadata output', 'video3', { ...small, outputs: ['svideo'] }, STREAMS],
    ['raw VBI capture', 'vbi0', { ...analogue, nodes: ['raw-vbi-capture'] }, STREAMS],
    [
      'sliced VBI capture',
      'vbi0',
      { ...analogue, nodes: ['sliced-vbi-capture'] },
      ['VIDIOC_G_SLICED_VBI_CAP', ...STREAMS],
    ],
    ['VBI output', 'vbi1', analogue, ['VIDIOC_G_SLICED_VBI_CAP', 'read/write', 'MMAP (select, REQBUFS)']],
    ['the radio receiver', 'radio0', small, ['VIDIOC_S_HW_FREQ_SEEK']],
    ['the radio transmitter', 'radio1', small, ['VIDIOC_G/S_MODULATOR']],
    ['the software radio', 'swradio0', small, STREAMS],
    ['the touch panel', 'v4l-touch0', small, STREAMS],
  ]) {
    it(`passes on ${title}`, async () => {
      // It expects every buffer to be used, and the software radio has eight.
      const { tests, report } = await assertCompliant(
        [profile],
        ['-d', `/dev/${node}`, node === 'swradio0' ? '-s8' : '-s4'],
      );
      const ran = tests.filter(({ result }) => result === 'OK').map(({ name }) => name);
      assert.deepEqual(
        expected.filter((name) => !ran.includes(name)),
        [],
        report,
      );
    });
  }
});
