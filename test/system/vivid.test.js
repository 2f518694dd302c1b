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

  const HDMI = ['VIDIOC_ENUM/G/S/QUERY_DV_TIMINGS', 'VIDIOC_DV_TIMINGS_CAP'];
  const STREAMS = ['read/write', 'MMAP (select, REQBUFS)', 'USERPTR (select)', 'Requests'];
  const SLICED = ['VIDIOC_G_SLICED_VBI_CAP', ...STREAMS];

  // Most tests run again for each connector and format, so each card has few.
  for (const [type, node, expected, connectors] of [
    ['video-capture', 'video0', [...HDMI, 'VIDIOC_G/S_EDID', ...STREAMS], { inputs: ['hdmi'] }],
    [
      'video-output',
      'video0',
      [...HDMI, 'VIDIOC_G/S_AUDOUT', 'Cropping', 'Composing', ...STREAMS],
      { outputs: ['hdmi', 'svideo'] },
    ],
    ['metadata-capture', 'video0', STREAMS, { inputs: ['webcam'] }],
    ['metadata-output', 'video0', STREAMS],
    ['raw-vbi-capture', 'vbi0', STREAMS],
    ['sliced-vbi-capture', 'vbi0', SLICED],
    ['raw-vbi-output', 'vbi0', STREAMS],
    ['sliced-vbi-output', 'vbi0', SLICED],
    ['radio-receiver', 'radio0', ['VIDIOC_S_HW_FREQ_SEEK']],
    ['radio-transmitter', 'radio0', ['VIDIOC_G/S_MODULATOR']],
    ['sdr', 'swradio0', STREAMS],
    ['touch', 'v4l-touch0', STREAMS],
  ]) {
    const profile = {
      extends: 'vivid-full',
      nodes: [type],
      inputs: ['tv'],
      outputs: ['svideo'],
      formats: ['YUYV'],
      ...connectors,
    };
    it(`passes on ${type}`, async () => {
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
