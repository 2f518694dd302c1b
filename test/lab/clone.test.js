import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { BufferType, Colorspace, Field } from '../../dist/index.js';
import { checkClone } from '../../dist/lab/clone/check/index.js';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { reportOf } from '../../dist/lab/clone/output.js';
import { scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';
import { pastedAs, savedAs } from '../support/variants.js';

// Made up, in the manner of the tools.
const DUMP = readFileSync(new URL('dump.txt', import.meta.url), 'utf8');
const folder = join(import.meta.dirname, 'descriptions');
const texts = Object.fromEntries(
  readdirSync(folder).map((name) => [name.replace('.txt', ''), readFileSync(join(folder, name), 'utf8')]),
);
const type = BufferType.VIDEO_CAPTURE;

async function clone(...given) {
  const cloned = cloneCamera(...given);
  await checkClone(cloned);
  const report = reportOf(cloned);
  return { profile: parse(cloned.profile), report, differences: report.filter((line) => !line.startsWith('Assumed')) };
}

const modesOf = ({ formats }) =>
  formats.flatMap(({ fourcc, sizes }) =>
    sizes.map(({ size, min, fps, fpsRange }) =>
      [fourcc, min && `${min}-`, size, fps, fpsRange && `${fpsRange.min}-${fpsRange.max}`].filter(Boolean).join(' '),
    ),
  );
const listing = (size) =>
  `ioctl: VIDIOC_ENUM_FMT\nType: Video Capture\n[0]: 'YUYV' (YUYV 4:2:2)\nSize: Discrete ${size}\n`;

describe('clone', () => {
  const lab = useServer();
  const cameraOf = async (profile) => (await lab.camera({ profile }, 'unpaced')).camera;

  it('reads a bug report, says what it assumed, and gives a camera that streams', async () => {
    const { status, stdout, stderr } = await v4l2d(['clone', '-'], { input: DUMP });
    assert.equal(status, 0, stderr);
    for (const note of [
      /^Differs: .*The default of exposure_absolute is 9999 in the text, and 20 in the clone/m,
      /^Assumed: The control led1_mode has no id/m,
      /cannot draw Q123/,
    ])
      assert.match(stderr, note);
    const camera = await cameraOf(parse(stdout));
    const { driver, card, busInfo } = await camera.ioctl('QUERYCAP');
    assert.deepEqual([driver, card, busInfo], ['doorcam', 'Door: Camera #1', 'usb-3f980000.usb-1.4']);
    assert.deepEqual(await camera.ioctl('ENUM_FMT', { type: camera.type, index: 1 }), {
      pixelFormat: 'Q123',
      description: 'Secret, Packed',
      flags: 1,
    });
    assert.equal((await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'GREY' })).stepwise.maxWidth, 16384);
    assert.equal((await camera.tryFormat({ width: 16384 })).width, 8192);
    assert.deepEqual(
      [await camera.getControl('auto_exposure'), await camera.getControl('exposure_time_absolute')],
      [1, 20],
    );
    assert.equal((await camera.frames().next()).value.data.length, 128 * 80);
  });

  it("gives a USB camera all of v4l2-ctl's facts", async () => {
    const { profile, differences } = await clone(texts['v4l2-ctl']);
    assert.deepEqual(differences, ['Differs: board-codec is left out: the text only names it.']);
    assert.deepEqual(modesOf(profile), ['MJPG 320x240 30,7.5', 'YUYV 32x32- 160x120 1-30']);
    assert.deepEqual(profile.metadata, { hasInput: false });
    const camera = await cameraOf(profile);
    const { card, version } = await camera.ioctl('QUERYCAP');
    assert.deepEqual([card, version], ['Desk Camera:  Desk Camera Wide', 0x060114]);
    assert.equal((await camera.getFormat()).sizeImage, 154189);
    assert.equal((await camera.ioctl('CROPCAP', { type })).bounds.width, 320);
    assert.deepEqual([await camera.getControl('brightness'), await camera.getControl('pan_absolute')], [20, -3600]);
    assert.deepEqual(profile.controls.find(({ type }) => type === 'rect').default, [8, 4, 64, 48]);
  });

  it('gives an analogue grabber its standard, fields and inputs, and names what it lacks', async () => {
    const { profile, differences } = await clone(texts.tv);
    assert.deepEqual(differences, [
      'Differs: Frequency for tuner 0 is 980 (61.250000 MHz) in the text, and none in the clone.',
      'Not understood: Sharpness : 12',
    ]);
    const camera = await cameraOf(profile);
    const { field, bytesPerLine, sizeImage, colorspace } = await camera.getFormat();
    assert.deepEqual(
      [field, bytesPerLine, sizeImage, colorspace],
      [Field.INTERLACED_BT, 1536, 741376, Colorspace.SMPTE170M],
    );
    assert.equal((await camera.ioctl('G_STD')).id, 0x1000n);
    assert.equal((await camera.ioctl('ENUMINPUT', await camera.ioctl('G_INPUT'))).input.status, 0x102);
  });

  it('gives a receiver without a signal, which streams once it has one', async () => {
    const { profile, differences } = await clone(texts.receiver);
    assert.deepEqual(differences, []);
    const { rig, camera } = await lab.camera({ profile, name: 'bridge' }, 'unpaced');
    await assert.rejects(camera.ioctl('QUERY_DV_TIMINGS'), { errno: 'ENOLINK' });
    await rig.act('signal', { timings: profile.timings });
    assert.equal((await camera.frames().next()).value.data.length, 1280 * 720 * 3);
  });

  it('gives a CSI receiver I/O MC, no G_PARM and a node for embedded data', async () => {
    const { profile, differences } = await clone(texts.csi);
    assert.deepEqual(differences, []);
    const { rig, camera } = await lab.camera({ profile }, 'unpaced');
    await assert.rejects(camera.ioctl('G_PARM', { type }), { errno: 'ENOTTY' });
    assert.equal((await camera.ioctl('QUERYCAP')).capabilities, 0xaca00001);
    const { format } = await (await rig.open('/dev/video1')).ioctl('G_FMT', { type: BufferType.META_CAPTURE });
    assert.deepEqual(format.meta, { dataFormat: 'SENS', bufferSize: 8192 });
  });

  it("reads ffmpeg's list", async () => {
    const { profile, differences } = await clone(texts.ffmpeg);
    assert.deepEqual(differences, [
      `Differs: The format "Vendor's Secret" is left out: ffmpeg does not print its fourcc.`,
    ]);
    assert.deepEqual(modesOf(profile).slice(5), [
      'MJPG 64x48 30',
      'YUYV 32x32- 160x120 30',
      'YV12 64x48 30',
      'NV21 64x48 30',
    ]);
    assert.equal(profile.formats[2].emulated, true);
  });

  it('reads the formats of old drivers from ffmpeg, and takes one that is listed twice for one node', async () => {
    const line = (name, description) => `[video4linux2,v4l2 @ 0x1a0] Raw : ${name} : ${description} : 64x48\n`;
    const twice = line('yuyv422', 'packed').repeat(2);
    const { profile } = await clone(
      twice + line('yuv420p', 'planar, Y-Cr-Cb') + line('yuv420p', 'YU12') + line('Unsupported', 'Q123'),
    );
    assert.deepEqual(
      profile.formats.map(({ fourcc }) => fourcc),
      ['YUYV', 'YUYV', 'YV12', 'YU12', 'Q123'],
    );
    assert.equal(profile.moreNodes, undefined);
  });

  it('reads the v4l2-ctl of 2009', async () => {
    const old = texts.tv.replace('3.13.11', '2321').replace("'UYVY'", 'UYVY');
    const { profile, report } = await clone(`${old}\nTuner:\nCapabilities : 62.5 kHz stereo\n`);
    assert.deepEqual([profile.driverVersion, profile.default.fourcc], ['0.9.17', 'UYVY']);
    assert.match(report.join('\n'), /no Tuner \(Capabilities 62.5 kHz stereo/);
  });

  it('gives caps without a heading to the node that they are about', async () => {
    const node = (number, size) =>
      `v4l2-ctl -d ${number} --list-formats-ext\n${listing(size)}` +
      `video/x-raw, format=YUY2, width=${size.replace('x', ', height=')}, framerate=30/1\n`;
    const { profile } = await clone(node(0, '64x48') + node(2, '32x24'));
    assert.deepEqual([profile, ...profile.moreNodes].map(modesOf), [['YUYV 64x48 30'], ['YUYV 32x24 30']]);
  });

  it("takes nothing from lsusb's microphone, or from the marks for strings that it could not read", async () => {
    const audio = (heading, subtype) =>
      `${heading} Interface Descriptor:\nbLength 9\nbDescriptorSubtype 2 (${subtype})\nbmControls 0x0020\n`;
    const microphone = audio('AudioControl', 'INPUT_TERMINAL') + audio('AudioStreaming', 'FORMAT_TYPE');
    assert.deepEqual(await clone(texts.lsusb + microphone), await clone(texts.lsusb));
    for (const mark of ['?', '(error)']) {
      const { profile } = await clone(texts.lsusb.replace('2 Desk Camera', `2 ${mark}`));
      assert.equal(profile.card, 'UVC Camera (1209:00b2)');
    }
  });

  it("reads lsusb's frames without their format, and joins two of one size", async () => {
    const frame = (ticks) =>
      `bLength 30\nbDescriptorSubtype 7 (FRAME_MJPEG)\nwWidth 64\nwHeight 48\ndwFrameInterval( 0) ${ticks}\n`;
    assert.deepEqual(modesOf((await clone(frame(333333) + frame(666666))).profile), ['MJPG 64x48 30,15']);
  });

  it('tells an excerpt from a camera with fewer sizes, and says when it cannot', async () => {
    const sizes = (...all) => `v4l2-ctl --list-formats-ext\n${listing(all.join('\nSize: Discrete '))}`;
    const whole = sizes('64x48', '32x24', '16x12');
    assert.equal(cloneCamera(whole + sizes('64x48', '16x12')).devices.length, 2);
    assert.match((await clone(whole + sizes('64x48', '32x24'))).report.join('\n'), /taken for one camera/);
    assert.doesNotMatch((await clone(whole + whole)).report.join('\n'), /taken for one camera/);
  });

  it('tells two cameras of one model apart by their serial numbers', () => {
    assert.equal(cloneCamera(texts.lsusb + texts.lsusb.replace('3 0042', '3 0043')).devices.length, 2);
  });

  it('gives a camera for an excerpt of its graph that has only the metadata node', async () => {
    const header = 'Media device information\ndriver uvcvideo\nmodel Cam\nDevice topology\n';
    const { profile } = await clone(`${header}- entity 4: Cam (0 pad, 0 link)\ntype Node subtype V4L flags 0\n`);
    assert.equal((await (await cameraOf(profile)).ioctl('QUERYCAP')).card, 'Cam');
  });

  it("reads GStreamer's monitor", async () => {
    const { profile, differences } = await clone(texts.gstreamer);
    assert.deepEqual(differences, []);
    assert.deepEqual(modesOf(profile), [
      'YUYV 160x120 30,15/2',
      'GREY 16x16- 64x48 1-90',
      'RGB3 16x16- 64x48 1-90',
      'MJPG 320x240 30000/1001',
    ]);
    assert.deepEqual(
      [profile.card, profile.driverVersion, profile.formats[0].colorimetry.colorspace],
      ['Shelf Cam: Shelf Cam', '5.15.0', 'rec709'],
    );
    assert.deepEqual(Object.values(profile.usb), ['0x1209', '0x00a1', 'Shelf Works', 'Shelf Cam', 'SN77', '7']);
  });

  it("reads lsusb's descriptors as uvcvideo does", async () => {
    const { profile } = await clone(texts.lsusb);
    assert.deepEqual(modesOf(profile), ['MJPG 176x144 30', 'MJPG 320x240 30,15/2', 'NV12 64x48 1-60']);
    assert.deepEqual(
      [profile.card, profile.usb.serial, profile.default, profile.controls.map(({ id }) => id)],
      [
        'Desk Camera',
        '0042',
        { size: '320x240', fps: '15/2' },
        ['zoom_absolute', 'pan_absolute', 'tilt_absolute', 'brightness'],
      ],
    );
  });

  it('merges files about one device, in any order, and names one that says nothing', async () => {
    const notes = join(scratch(), 'notes.txt');
    writeFileSync(notes, 'It is dark.');
    const paths = ['lsusb', 'ffmpeg', 'v4l2-ctl'].map((name) => join(folder, `${name}.txt`));
    const { status, stdout, stderr } = await v4l2d(['clone', ...paths, notes]);
    assert.equal(status, 0, stderr);
    assert.match(stderr, /Nothing in .*notes.txt describes a device/);
    assert.match(stderr, /The clone also lists NV12, YV12, NV21/);
    const profile = parse(stdout);
    assert.deepEqual(
      [profile.usb.productId, profile.busInfo, profile.moreNodes],
      ['0x00b2', 'usb-0000:00:14.0-2.4', undefined],
    );
    assert.equal(profile.controls.find(({ id }) => id === 'brightness').max, 20);
    assert.deepEqual(parse(cloneCamera(texts['v4l2-ctl'], texts.lsusb, texts.ffmpeg).profile), profile);
  });

  it('keeps two cameras that were pasted under one path, in a file that runs either way', async () => {
    const command = '$ v4l2-ctl -d /dev/video0 --list-formats-ext\n';
    const { profile } = cloneCamera(command + listing('64x48') + command + listing('32x24'));
    assert.deepEqual(
      parse(profile).devices.map(({ profile }) => modesOf(profile)),
      [['YUYV 64x48'], ['YUYV 32x24']],
    );
    const file = join(scratch(), 'two.yaml');
    writeFileSync(file, profile);
    for (const flag of ['--rig', '--profile'])
      assert.match((await v4l2d(['devices', flag, file])).stdout, /video0.*video1/s);
  });

  it('takes a camera that is pasted twice for one, and two names for two', () => {
    assert.equal(cloneCamera(texts.tv + texts.tv).profile, cloneCamera(texts.tv).profile);
    const cards = parse(cloneCamera(texts.tv + texts.csi + texts.receiver).profile).devices.map(
      ({ profile }) => profile.card,
    );
    assert.deepEqual(cards, ['Grabber 2000', 'csi', 'bridge']);
  });

  it('takes a format that is not in the list for that of another camera', () => {
    const command = 'v4l2-ctl --all --list-formats-ext\n';
    const set = (fourcc) => `${command}Format Video Capture:\nWidth/Height : 64/48\nPixel Format : '${fourcc}'\n`;
    const count = (fourcc) => cloneCamera(set(fourcc) + command + listing('64x48')).devices.length;
    assert.deepEqual([count('YUYV'), count('GREY')], [1, 2]);
  });

  it('reads a log that names cameras by their links, with flags that its v4l2-ctl did not know', () => {
    const camera = (name, number) =>
      `/dev/v4l/by-id/usb-${name}-video-index0 -> /dev/video${number}\nSupported Formats:\n${listing('64x48')}` +
      'Supported Controls:\ngain 0x00980913 (int) : min=0 max=9 step=1 default=1 value=1 flags=0x00001000\n';
    const { devices } = parse(cloneCamera(camera('Left', 0) + camera('Right', 2)).profile);
    assert.deepEqual(
      devices.map(({ node, profile }) => [node, profile.controls[0].flags]),
      [0, 2].map((node) => [node, ['has-min-max']]),
    );
  });

  it("gives a laptop's colour and infrared cameras their own names and metadata nodes", async () => {
    const info = (name, number, size) =>
      `v4l2-ctl -d ${number} --info\nDriver Info:\nDriver name : uvcvideo\nCard type : ${name}\nBus info : usb-1-8\n${listing(size)}`;
    const { profile, differences } = await clone(info('Colour', 0, '64x48') + info('Infrared', 2, '32x24'));
    assert.deepEqual(differences, []);
    const rig = await lab.rig({ devices: [{ profile }] });
    const answers = await Promise.all(
      [0, 1, 2, 3].map(async (number) => (await rig.open(`/dev/video${number}`)).ioctl('QUERYCAP')),
    );
    assert.deepEqual(
      answers.map(({ card, deviceCapabilities }) => `${card} ${deviceCapabilities & 1 ? 'video' : 'metadata'}`),
      ['Colour video', 'Colour metadata', 'Infrared video', 'Infrared metadata'],
    );
  });

  it("gives a board's node the formats that v4l2-ctl lists for it", async () => {
    const graph = `Media device information
driver csi
model csi
bus info platform:1000.csi
hw revision 0x0
- entity 1: sensor (1 pad, 1 link)
type V4L2 subdev subtype Sensor flags 0
device node name /dev/v4l-subdev0
pad0: Source
[fmt:YUYV8_2X8/64x48 field:none]
-> "image":0 [ENABLED,IMMUTABLE]
- entity 3: image (1 pad, 1 link)
type Node subtype V4L flags 0
device node name /dev/video0
pad0: Sink
<- "sensor":0 [ENABLED,IMMUTABLE]`;
    const { profile, differences } = await clone(graph, listing('64x48'));
    assert.deepEqual([profile.driver, profile.entities[1].formats], ['board', ['YUYV']]);
    assert.deepEqual(differences, ['Differs: The clone does not list YUYV at 64x48.']);
  });

  it('takes ids from plain lsusb only where one device can be the camera', () => {
    const usb = (...names) =>
      names.map((name, index) => `Bus 001 Device 00${index}: ID 1209:000${index} ${name}\n`).join('');
    const idOf = (text) => parse(cloneCamera(texts['v4l2-ctl'], text).profile).usb.productId;
    assert.deepEqual([idOf(usb('Keyboard', 'Webcam')), idOf(usb('Webcam', 'Camera'))], ['0x0001', undefined]);
  });

  it('leaves out what cannot be, and says so', async () => {
    const { profile, report } = await clone(
      `${listing('0x0')}Size: Discrete 4x12000\nSize: Discrete 64x48\nSize: Discrete 80x\n`,
    );
    assert.deepEqual(modesOf(profile), ['YUYV 4x12000', 'YUYV 64x48']);
    for (const note of [
      /does not list YUYV at 0x0/,
      /4x12000 .* --max-picture-size/,
      /^Not understood: Size: Discrete 80x$/m,
    ])
      assert.match(report.join('\n'), note);
    assert.equal((await (await cameraOf(profile)).frames().next()).value.data.length, 64 * 48 * 2);
  });

  it('refuses a text with too many lines, and reads words that only look like properties', () => {
    assert.throws(() => cloneCamera(texts.tv + '\n'.repeat(50_000)), /lines, and may have 50000/);
    assert.equal(cloneCamera(`${texts.gstreamer}\n${'a-'.repeat(900)}`).profile, cloneCamera(texts.gstreamer).profile);
  });

  it('finds each kind of fact that a clone has wrong', async () => {
    const cloned = cloneCamera(texts['v4l2-ctl']);
    const [{ profile }] = cloned.devices;
    Object.assign(profile, { card: 'Other', selection: undefined });
    Object.assign(profile.formats[0], { description: 'JPEG', sizes: [{ size: '320x240', fps: [7.5] }] });
    profile.formats.pop();
    Object.assign(profile.controls[0], { step: 1, flags: ['slider'] });
    profile.controls.pop();
    await checkClone(cloned);
    for (const note of [
      /Card type is Desk .* and Other in/,
      /no Selection Video Capture/,
      /description of MJPG/,
      /rate of MJPG at 320x240 is 30, 7.5 in the text, and 7.5 in/,
      /does not list YUYV/,
      /step of brightness is 2/,
      /flag list of brightness is none/,
      /no control pan_absolute/,
    ])
      assert.match(cloned.profile, note);
  });

  for (const [name, save] of Object.entries({ ...savedAs, ...pastedAs })) {
    it(`reads each kind with ${name} like a clean one`, () => {
      for (const text of [DUMP, ...Object.values(texts)])
        assert.equal(cloneCamera(Buffer.from(save(text))).profile, cloneCamera(text).profile);
    });
  }

  it('joins the lines that a terminal cut inside words', () => {
    const text = texts['v4l2-ctl'];
    assert.equal(cloneCamera(text.replace(/^ .{79}(?=.)/gm, '$&\n')).profile, cloneCamera(text).profile);
  });

  it('makes a camera of any part of a text, or says that there is none', async () => {
    for (const text of [DUMP, ...Object.values(texts)]) {
      const lines = text.split('\n');
      for (let start = 0; start < lines.length; start += text === DUMP ? 2 : 7) {
        for (const part of [lines.slice(start), lines.slice(0, start)])
          await clone(part.join('\n')).catch((error) => assert.match(error.message, /no camera in it/));
      }
    }
  }).timeout(30_000);
});
