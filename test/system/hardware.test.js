// Unmodified programs on the profiles of docs/hardware.md, and v4l2-compliance on every node that no other suite has.
import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { NodeType } from '../../dist/index.js';
import { ffmpeg } from '../support/ffmpeg.js';
import { builtInProfiles, CAMERA_PROFILES } from '../support/profiles.js';
import { needs, output, scratch, v4l2d } from '../support/programs.js';
import { until, useServer } from '../support/server.js';
import { assertCompliant, needsV4lUtils, outputUnder } from '../support/v4l-utils.js';

/** By bridge/compliance.test.js, vivid.test.js, media/isp.test.js and codec/programs.test.js. */
const checkedElsewhere = (profile, path) =>
  ['isp', 'codec'].includes(profile) ||
  (profile === 'vivid-full' && path !== '/dev/media0') ||
  (path === '/dev/video0' && [...CAMERA_PROFILES, 'vivid-mplane'].includes(profile));

/** How v4l2-compliance is told of each type of node. It has no tests for a sound node. */
const FLAGS = {
  [NodeType.VIDEO]: '-d',
  [NodeType.VBI]: '-V',
  [NodeType.RADIO]: '-r',
  [NodeType.SWRADIO]: '-S',
  [NodeType.SUBDEV]: '-u',
  [NodeType.MEDIA]: '-M',
};
/** Small pictures keep the runs short. */
const KEYS = { hdmi: { signal: '640x480p60' }, loopback: { size: '160x120' }, scaler: { size: '160x120' } };

/** Where the module itself departs from what v4l2-compliance prefers. */
const WARNINGS = {
  v4l2loopback:
    /invalid pixelformat|may not be a problem|mail-archive\.com|Could not set fmt2|CREATE_BUFS not supported|Can free buffers/,
};

const words = (text) => text.split(' ');

describe('the other kinds of hardware', function () {
  this.timeout(300_000);
  needsV4lUtils();
  needs({
    apt: [
      'ffmpeg',
      'gstreamer1.0-tools',
      'gstreamer1.0-plugins-base',
      'gstreamer1.0-plugins-good',
      'zvbi',
      'edid-decode',
    ],
  });
  const lab = useServer();
  const runs = new Map();

  /** Runs a program on a rig that exists, under a `v4l2d run` of its own. */
  async function on(rig, command, options) {
    const env = { ...process.env, ...rig.env };
    const { status, stdout, stderr } = await v4l2d(['run', '--', ...command], { env, timeout: 120_000, ...options });
    assert.equal(status, 0, `${command.join(' ')}\n${stderr}`);
    return stdout;
  }
  const stateOf = async (rig) => (await rig.state()).nodes[0];

  // v4l2-compliance sleeps for much of its time, so its runs go on while the other tests do.
  before(async () => {
    for (const profile of builtInProfiles) {
      const [{ nodes }] = await (await lab.rig({ devices: [{ profile }] })).devices();
      const own = nodes.filter(({ type, path }) => type !== NodeType.PCM && !checkedElsewhere(profile, path));
      const started = own.map(({ type, path }) => {
        const report = assertCompliant([{ extends: profile, ...KEYS[profile] }], [FLAGS[type], path, '-s3'], {
          timeout: 280_000,
        });
        report.catch(() => undefined);
        return { type, path, report };
      });
      runs.set(profile, { started, elsewhere: nodes.filter(({ path }) => checkedElsewhere(profile, path)) });
    }
  });
  after(() => Promise.allSettled([...runs.values()].flatMap(({ started }) => started.map(({ report }) => report))));

  describe('loopback', () => {
    const FRAMES = 40;
    const CAPS = 'video/x-raw,format=YUY2,width=320,height=240';
    const parsed = (clip) =>
      `filesrc location=${clip} ! rawvideoparse format=yuy2 width=320 height=240 framerate=30/1 colorimetry=bt601`;
    const writers = {
      ffmpeg: (clip) =>
        `ffmpeg -nostdin -f rawvideo -pixel_format yuyv422 -video_size 320x240 -i ${clip} -f v4l2 /dev/video1`,
      "GStreamer's v4l2sink": (clip) =>
        `gst-launch-1.0 ${parsed(clip)} ! v4l2sink device=/dev/video1 sync=false show-preroll-frame=false`,
    };

    for (const [name, writer] of Object.entries(writers)) {
      it(`takes a clip from ${name}, and gives it intact to ffmpeg, GStreamer and v4l2-ctl at once`, async () => {
        const folder = scratch();
        const [clip, ...copies] = ['clip', 'ffmpeg', 'gstreamer', 'v4l2-ctl'].map((file) => join(folder, file));
        await ffmpeg(
          ...words(`-f lavfi -i testsrc2=size=320x240 -frames:v ${FRAMES} -pix_fmt yuyv422 -f rawvideo ${clip}`),
        );
        const profile = { extends: 'loopback', size: '320x240', idle: 'none', backlog: FRAMES };
        const rig = await lab.rig({ devices: [{ profile }] });
        const readers = Promise.all(
          [
            `ffmpeg -nostdin -f v4l2 -input_format yuyv422 -i /dev/video0 -fps_mode passthrough -frames:v ${FRAMES} -f rawvideo ${copies[0]}`,
            `gst-launch-1.0 v4l2src num-buffers=${FRAMES} ! ${CAPS} ! filesink location=${copies[1]}`,
            `v4l2-ctl --stream-mmap --stream-count=${FRAMES} --stream-to=${copies[2]}`,
          ].map((command) => on(rig, words(command))),
        );
        const streaming = async () =>
          (await stateOf(rig)).queues.filter((queue) => queue.streaming).length === copies.length;
        await Promise.race([readers, until(streaming, 100_000)]);
        await Promise.all([readers, on(rig, words(writer(clip)))]);
        for (const copy of copies) assert.ok(readFileSync(copy).equals(readFileSync(clip)), `${copy} differs`);
      });
    }
  });

  describe('hdmi', () => {
    it('wakes v4l2-ctl on a source change, and captures at the new timings', async () => {
      const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: { extends: 'hdmi', ...KEYS.hdmi } }] });
      const [first, second] = [join(scratch(), 'first'), join(scratch(), 'second')];
      const stream = 'v4l2-ctl --stream-mmap --stream-count=2 --stream-to';
      const script = `${stream} ${first} && v4l2-ctl --wait-for-event=source_change && v4l2-ctl --set-dv-bt-timings=query && ${stream} ${second}`;
      const printed = on(rig, ['sh', '-c', script]);
      const waits = async () =>
        (await stateOf(rig)).handles.some(({ calls, subscriptions }) => subscriptions > 0 && calls.includes('DQEVENT'));
      await Promise.race([
        printed,
        until(async () => statSync(first, { throwIfNoEntry: false })?.size === 2 * 640 * 480 * 2 && waits(), 100_000),
      ]);
      await rig.setSignal('720x576p50');
      assert.match(await printed, /source_change: pad\/input=0 changes: 1/);
      assert.equal(statSync(second).size, 2 * 720 * 576 * 2);
    });

    it('has an EDID that edid-decode finds conformant', async () => {
      const card = await (await lab.rig({ devices: [{ profile: 'hdmi' }] })).open();
      const { edid } = await card.ioctl('G_EDID', { blocks: 2 });
      assert.match(await output('edid-decode', ['--check'], { input: edid }), /EDID conformity: PASS/);
    });
  });

  describe('tv-stick', () => {
    for (const [kind, flag] of Object.entries({ raw: '', sliced: '--v4l2-sliced' })) {
      it(`has captions that zvbi decodes from ${kind} VBI`, async () => {
        const printed = await outputUnder('tv-stick', [
          'sh',
          '-c',
          `zvbi-ntsc-cc -d /dev/vbi0 --cc --plain-ascii ${flag} | head -n 2`,
        ]);
        assert.equal(printed, 'This is channel 3.\nCaptions by v4l2d.\n');
      });
    }
  });

  describe('scaler', () => {
    it("is found and driven by GStreamer's v4l2convert", async () => {
      const folder = scratch();
      const pipeline =
        'videotestsrc pattern=red num-buffers=3 ! video/x-raw,format=RGB,width=64,height=48 ! v4l2convert ! ' +
        `video/x-raw,format=BGR,width=32,height=24 ! filesink location=${folder}/out`;
      // Elements for converters are made when the registry is, so it must be a new one.
      const env = { ...process.env, GST_REGISTRY: join(folder, 'registry') };
      await outputUnder('scaler', ['gst-launch-1.0', ...words(pipeline)], { env });
      assert.deepEqual(readFileSync(join(folder, 'out')), Buffer.alloc(3 * 32 * 24 * 3, Buffer.from([0, 0, 255])));
    });
  });

  describe('v4l2-compliance', () => {
    for (const profile of builtInProfiles) {
      it(`passes each node of ${profile} that no other suite checks`, async () => {
        const { started, elsewhere } = runs.get(profile);
        assert.ok(started.length + elsewhere.length > 0, 'no suite checks this profile');
        for (const { type, path, report } of started) {
          const { tests, warnings } = await report;
          assert.deepEqual(
            warnings.filter((warning) => !WARNINGS[profile]?.test(warning)),
            [],
            path,
          );
          const streamed = tests.some(({ name, result }) => name.startsWith('MMAP (') && result === 'OK');
          assert.equal(streamed, type !== NodeType.MEDIA && type !== NodeType.RADIO, `${path} streamed`);
        }
      });
    }
  });
});
