import assert from 'node:assert/strict';
import { VividCid } from '../../dist/drivers/vivid/controls.js';
import { BufferType } from '../../dist/gen/v4l2d/v1/common.js';
import { Colorspace, Field } from '../../dist/gen/v4l2d/v1/format.js';
import { TunerType } from '../../dist/gen/v4l2d/v1/signal.js';
import { Cid } from '../../dist/uapi/controls.js';
import { convert, pictureFormatOf } from '../../dist/imaging/index.js';
import { Standard } from '../../dist/uapi/standards.js';
import { Capability } from '../../dist/uapi/videodev.js';
import { enumerate, outcome, useServer } from '../support/server.js';

const Input = { WEBCAM: 0, TV: 1, SVIDEO: 2, HDMI: 3 };
const [BLACK, WHITE, RED, GREEN, BLUE] = ['000000', 'ffffff', 'ff0000', '00ff00', '0000ff'];
const NO_TEXT = 2;
const TO_OUTPUT = 2;

describe('vivid-full', () => {
  const lab = useServer();

  async function card(keys = {}, clock = 'unpaced') {
    const rig = await lab.rig({ clock, devices: [{ profile: { extends: 'vivid-full', ...keys } }] });
    return { rig, open: (name) => rig.open(`/dev/${name}`) };
  }

  it('takes a huge width for a negative one, and keeps its stride when a crop widens the format', async () => {
    const camera = await (await card()).open('video0');
    assert.equal((await camera.tryFormat({ width: 2 ** 32 - 1, height: 240 })).width, 320);
    await camera.ioctl('S_INPUT', { index: Input.TV });
    await camera.setFormat({ pixelFormat: 'YUYV', width: 100, height: 576 });
    await camera.ioctl('S_SELECTION', { type: camera.type, rect: { width: 720, height: 576 } });
    const { width, bytesPerLine } = await camera.getFormat();
    assert.deepEqual([width, bytesPerLine], [180, 200]);
    await camera.requestBuffers(2);
    await camera.queueBuffer(0);
    await camera.streamOn();
    assert.equal((await camera.dequeueBuffer()).planes[0].bytesUsed, 200 * 576);
  });

  /** The capture node, on an input, in RGB with no text. */
  async function capture(input, controls = {}, pixelFormat = 'RGB3') {
    const { rig, open } = await card();
    const camera = await open('video0');
    await camera.ioctl('S_INPUT', { index: input });
    await camera.setFormat({ ...(await camera.getFormat()), pixelFormat, bytesPerLine: 0 });
    for (const [name, value] of Object.entries({ TEXT_MODE: NO_TEXT, ...controls }))
      await camera.setControl(VividCid[name] ?? Cid[name], value);
    return Object.assign(camera, { rig, open });
  }

  /** For each frame, a function from x and y to the bytes there. */
  async function shoot(camera, frames = 1) {
    const shots = [];
    for await (const { planes, format } of camera.frames({ frames })) {
      const { bytesPerLine, width } = format.pix;
      const size = bytesPerLine / width;
      shots.push((x, y, count = 1) =>
        planes[0].toString('hex', y * bytesPerLine + x * size, y * bytesPerLine + (x + count) * size),
      );
    }
    return shots;
  }

  /** The first buffers of a stream of any type. */
  async function buffersOf(node, type, count = 1) {
    await node.ioctl('REQBUFS', { type, memory: 1, count });
    for (let index = 0; index < count; index++) await node.ioctl('QBUF', { buffer: { type, memory: 1, index } });
    await node.ioctl('STREAMON', { type });
    const taken = [];
    for (let index = 0; index < count; index++) {
      await node.ioctl('DQBUF', { type, memory: 1 });
      taken.push(await node.readBuffer({ type, index }));
    }
    await node.ioctl('STREAMOFF', { type });
    await node.ioctl('REQBUFS', { type, memory: 1, count: 0 });
    return taken;
  }

  describe('nodes', () => {
    it("have Linux's names and capabilities", async () => {
      const [{ nodes }] = await (await card()).rig.devices();
      assert.deepEqual(
        nodes.slice(0, -1).map(({ path, name, capabilities }) => `${path} ${name} ${capabilities.toString(16)}`),
        [
          '/dev/video0 vivid-000-vid-cap 5230001',
          '/dev/video1 vivid-000-vid-out 5220002',
          '/dev/vbi0 vivid-000-vbi-cap 5230050',
          '/dev/vbi1 vivid-000-vbi-out 52200a0',
          '/dev/swradio0 vivid-000-sdr-cap 5310000',
          '/dev/radio0 vivid-000-rad-rx 1250500',
          '/dev/radio1 vivid-000-rad-tx 280800',
          '/dev/video2 vivid-000-meta-cap 5a30000',
          '/dev/video3 vivid-000-meta-out d220000',
          '/dev/v4l-touch0 vivid-000-touch-cap 15200001',
        ],
      );
    });

    it('are refused without the connectors that they need', async () => {
      await assert.rejects(card({ inputs: ['hdmi'] }), /VBI capture needs a tv or svideo input/);
      await assert.rejects(card({ outputs: ['hdmi'] }), /VBI output needs an svideo output/);
    });

    it('lose the controls and abilities that the profile takes away', async () => {
      const camera = await (
        await card({ inputs: ['tv'], errorInjection: false, captureAbilities: ['crop'], requests: false })
      ).open('video0');
      for (const id of [VividCid.DISCONNECT, VividCid.QBUF_ERROR, VividCid.CAN_CROP])
        assert.equal(await outcome(camera.getControl(id)), 'EINVAL');
      assert.equal((await camera.tryFormat({ width: 2000, height: 2000 })).width, 720);
      assert.equal((await camera.ioctl('REQBUFS', { type: 1, memory: 1 })).capabilities & 0x8, 0);
    });

    it('take only requests if the profile says so', async () => {
      const camera = await (await card({ requests: 'required' })).open('video0');
      await camera.requestBuffers(2);
      assert.equal(await outcome(camera.queueBuffer(0)), 'EBADR');
    });

    it('answer the other planar API with ENOTTY', async () => {
      const { open } = await card({ multiplanar: true });
      for (const [name, type] of [
        ['video0', 1],
        ['video1', 2],
        ['v4l-touch0', 1],
      ])
        assert.equal(await outcome((await open(name)).ioctl('G_FMT', { type })), 'ENOTTY', name);
    });

    it('start the picture after a data offset in NM16', async () => {
      const camera = await (await card({ multiplanar: true })).open('video0');
      await camera.setFormat({ pixelFormat: 'NM16', width: 320, height: 180 });
      await camera.start();
      const { planes } = await camera.dequeueBuffer();
      assert.deepEqual(
        planes.map(({ dataOffset, bytesUsed }) => [dataOffset, bytesUsed]),
        [
          [128, 57728],
          [0, 57600],
        ],
      );
    });

    it('keep the input as it is while any of them has buffers', async () => {
      const { open } = await card();
      await (await open('video2')).ioctl('REQBUFS', { type: BufferType.META_CAPTURE, memory: 1, count: 2 });
      assert.equal(await outcome((await open('video0')).ioctl('S_INPUT', { index: Input.TV })), 'EBUSY');
    });

    it('all go at Disconnect', async () => {
      const { open } = await card();
      const [radio, touch] = [await open('radio1'), await open('v4l-touch0')];
      await radio.setControl(VividCid.DISCONNECT, 1);
      assert.equal(await outcome(touch.ioctl('QUERYCAP')), 'ENODEV');
    });
  });

  describe('pictures', () => {
    it('have patterns that are exact to the pixel', async () => {
      const camera = await capture(Input.WEBCAM);
      for (const [pattern, x, y, expected] of [
        [2, 559, 0, '3232bf' + '323232'],
        [3, 0, 180, 'ff00ff' + 'ff00ff'],
        [4, 79, 45, 'ffff00' + '00ffff'],
        [10, 15, 16, BLACK + WHITE],
        [11, 1, 0, BLACK + WHITE],
        [12, 0, 1, WHITE + BLACK],
        [13, 1, 2, RED + BLUE],
        [14, 0, 0, BLUE + RED],
        [15, 0, 1, WHITE + WHITE],
        [16, 0, 1, BLACK + WHITE],
        [17, 320, 0, BLACK + WHITE],
        [18, 318, 0, WHITE + BLACK],
        [19, 329, 0, BLACK + WHITE],
        [20, 319, 0, '7f7f7f' + '808080'],
      ]) {
        await camera.setControl(VividCid.TEST_PATTERN, pattern);
        assert.equal((await shoot(camera))[0](x, y, 2), expected, `pattern ${pattern}`);
      }
    });

    it('move by a step in each frame', async () => {
      const shots = await shoot(
        await capture(Input.WEBCAM, { TEST_PATTERN: 17, HORIZONTAL_MOVEMENT: 5, VERTICAL_MOVEMENT: 2 }),
        3,
      );
      assert.deepEqual(
        shots.map((at, frame) => at(320 + 4 * frame, 0, 2) + at(0, 180 - frame)),
        Array(3).fill(BLACK + WHITE + BLACK),
      );
    });

    it('have a border and a square that follow the aspect ratio', async () => {
      const [at] = await shoot(
        await capture(Input.SVIDEO, { TEST_PATTERN: 6, SHOW_BORDER: 1, SHOW_SQUARE: 1, STANDARD_ASPECT: 3 }),
      );
      assert.deepEqual(
        [66, 67, 69, 130, 131].map((y) => at(360, y)),
        [BLACK, GREEN, WHITE, WHITE, GREEN],
      );
    });

    it('are filled in part, and carry the inserted codes', async () => {
      const [at] = await shoot(
        await capture(Input.WEBCAM, {
          TEST_PATTERN: 6,
          FILL_PERCENTAGE: 50,
          INSERT_SAV: 1,
          INSERT_EAV: 1,
          INSERT_GUARD_BAND: 1,
        }),
      );
      assert.deepEqual([at(9, 179), at(9, 180)], [WHITE, GREEN]);
      assert.deepEqual([at(3, 5, 2), at(212, 5, 2), at(426, 5, 2)], ['ab55abffffff', 'ff000080ffff', 'ff00009dffff']);
    });

    it('give alpha to red alone', async () => {
      const [at] = await shoot(
        await capture(Input.WEBCAM, { TEST_PATTERN: 1, ALPHA_COMPONENT: 0x80, RED_ALPHA: 1 }, 'BA24'),
      );
      assert.deepEqual([at(440, 0), at(520, 0)], [`80${RED}`, `00${BLUE}`]);
    });

    it('have counters that change, or all of the text', async () => {
      const camera = await capture(Input.WEBCAM, { TEST_PATTERN: 9, TEXT_MODE: 1 });
      const [first, second] = await shoot(camera, 2);
      assert.notEqual(first(16, 22, 160), second(16, 22, 160));
      assert.equal(first(16, 32), BLUE);
      await camera.setControl(VividCid.TEXT_MODE, 0);
      assert.equal((await shoot(camera))[0](16, 32), BLACK);
    });

    it('have upright bars at an odd width or stride, in the buffer and when converted', async () => {
      const camera = await capture(Input.SVIDEO, { TEST_PATTERN: 1 });
      for (const pixelFormat of ['YUYV', 'NV12', 'YU12', '422P']) {
        for (const size of [{ width: 333 }, { width: 332, bytesPerLine: 677 }]) {
          const pix = await camera.setFormat({ pixelFormat, height: 200, ...size });
          const label = `${pixelFormat} ${JSON.stringify(size)}`;
          for await (const { data } of camera.frames({ frames: 1 })) {
            const rowOf = (bytes, stride, y) => bytes.toString('hex', y * stride, y * stride + 330);
            assert.equal(rowOf(data, pix.bytesPerLine, 150), rowOf(data, pix.bytesPerLine, 0), label);
            const [rgb] = await convert([[data]], pictureFormatOf(pix), { pixelFormat: 'RGB3', width: 110, height: 4 });
            // Not the last: as on Linux, the buffer can be too short for the end of its chroma.
            const rows = [0, 1, 2].map((y) => rowOf(Buffer.concat(rgb), 330, y));
            assert.equal(new Set(rows).size, 1, label);
          }
        }
      }
    });

    it('fill a buffer of an odd size exactly', async () => {
      const camera = await capture(Input.SVIDEO, { TEXT_MODE: 0, SHOW_BORDER: 1, HORIZONTAL_MOVEMENT: 0 });
      for (const [pixelFormat, sizeImage] of [
        ['YUYV', 2 * 33 * 35],
        ['YU12', (33 + 8 + 8) * 34],
        ['BA81', 33 * 35],
      ]) {
        await camera.setFormat({ pixelFormat, width: 33, height: 35 });
        assert.equal((await camera.getFormat()).sizeImage, sizeImage);
        for await (const { planes } of camera.frames({ frames: 2 })) assert.equal(planes[0].length, sizeImage);
      }
    });
  });

  describe('the HDMI input', () => {
    it('takes its format, rate and colorspace from the timings', async () => {
      const camera = await capture(Input.HDMI);
      const modes = await enumerate(camera, 'ENUM_DV_TIMINGS');
      await camera.ioctl(
        'S_DV_TIMINGS',
        modes.find(({ timings }) => timings.cea861Vic === 5),
      );
      await camera.setControl(VividCid.REDUCED_RATE, 1);
      const { width, height, field, colorspace } = await camera.getFormat();
      assert.deepEqual([width, height, field, colorspace], [1920, 540, Field.ALTERNATE, Colorspace.REC709]);
      assert.deepEqual((await camera.ioctl('G_PARM', { type: 1 })).parameters.timePerFrame, {
        numerator: 24750,
        denominator: 741758,
      });
    });

    it('works out a CVT mode from the line rate and the syncs', async () => {
      const camera = await capture(Input.HDMI);
      const size = { width: 1152, height: 864, polarities: 1, pixelClock: 81_750_000n };
      const timings = { ...size, hBackPorch: 368, vSync: 4, vBackPorch: 29 };
      const { hFrontPorch, hSync, hBackPorch, vFrontPorch, standards } = (
        await camera.ioctl('S_DV_TIMINGS', { timings })
      ).timings;
      assert.deepEqual([hFrontPorch, hSync, hBackPorch, vFrontPorch, standards], [64, 120, 184, 3, 4]);
      assert.equal(await outcome(camera.ioctl('S_DV_TIMINGS', { timings: { ...timings, vSync: 5 } })), 'EINVAL');
    });

    it('detects what the signal mode says', async () => {
      const camera = await capture(Input.HDMI, { TIMINGS: 2 });
      const answers = [];
      for (const mode of [0, 1, 2, 3, 4, 5, 5]) {
        await camera.setControl(VividCid.TIMINGS_SIGNAL_MODE, mode);
        answers.push(
          await camera.ioctl('QUERY_DV_TIMINGS').then(
            ({ timings }) => timings.cea861Vic,
            ({ errno }) => errno,
          ),
        );
      }
      assert.deepEqual(answers, [4, 'ENOLINK', 'ENOLCK', 'ERANGE', 2, 1, 6]);
    });

    it('squeezes RGB that is limited when told that it is full', async () => {
      const [at] = await shoot(await capture(Input.HDMI, { TEST_PATTERN: 6, DV_RX_RGB_RANGE: 2 }));
      assert.equal(at(0, 0), 'ebebeb');
    });

    it('gives its EDID to an output that is connected', async () => {
      const camera = await capture(Input.HDMI);
      const output = await camera.open('video1');
      assert.equal(await outcome(output.ioctl('G_EDID', { pad: 1, blocks: 2 })), 'ENODATA');
      await camera.setControl(VividCid.FIRST_HDMI_CABLE, TO_OUTPUT);
      assert.deepEqual(
        await output.ioctl('G_EDID', { pad: 1, blocks: 2 }),
        await camera.ioctl('G_EDID', { pad: Input.HDMI, blocks: 2 }),
      );
      assert.equal(await output.getControl(Cid.DV_TX_HOTPLUG), 1);
      await camera.ioctl('S_EDID', { pad: Input.HDMI });
      assert.equal(await output.getControl(Cid.DV_TX_HOTPLUG), 0);
    });
  });

  describe('outputs', () => {
    it('loop video and the widescreen signal to a connected input', async () => {
      const camera = await capture(Input.SVIDEO, { FIRST_SVIDEO_CABLE: TO_OUTPUT });
      const [video, vbi] = [await camera.open('video1'), await camera.open('vbi1')];
      const { sizeImage } = await video.setFormat({ pixelFormat: 'RGB3', width: 720, height: 576 });
      await video.write(Buffer.alloc(sizeImage, '123456', 'hex'));
      assert.equal((await shoot(camera))[0](700, 500), '123456');
      await camera.rig.addFault({ frame: 'black', times: 1 });
      assert.equal((await shoot(camera))[0](700, 500), BLACK);
      await camera.rig.removeFault();

      await vbi.ioctl('S_FMT', { format: { type: BufferType.SLICED_VBI_OUTPUT, sliced: { serviceSet: 0x4000 } } });
      const slices = Buffer.alloc(36 * 64);
      slices.write('00400000' + '00000000' + '17000000' + '00000000' + '0d00', 'hex');
      for (let frame = 0; frame < 3; frame++) await vbi.write(slices);
      const [received] = await buffersOf(await camera.open('vbi0'), BufferType.SLICED_VBI_CAPTURE);
      assert.deepEqual(received.subarray(12 * 64, 13 * 64), slices.subarray(0, 64));
    });

    it('give a buffer back in each frame, and keep the last', async () => {
      const { rig, open } = await card({}, 'manual');
      const output = await open('video1');
      await output.requestBuffers(3);
      for (const index of [0, 1, 2]) await output.queueBuffer(index);
      await output.streamOn();
      const next = () =>
        output.dequeueBuffer({ nonblocking: true }).then(
          ({ index, sequence }) => [index, sequence],
          ({ errno }) => errno,
        );
      await rig.advance('40ms');
      assert.deepEqual([await next(), await next()], [[0, 0], 'EAGAIN']);
      await rig.advance('1s');
      assert.deepEqual([await next(), await next()], [[1, 1], 'EAGAIN']);
    });

    it('finish a push, although the last buffer is kept', async () => {
      const output = await (await card()).open('video1');
      const frame = Buffer.alloc((await output.getFormat()).sizeImage);
      assert.equal(await output.push([frame]), 1);
      assert.equal(await output.push(Array(6).fill(frame)), 6);
    });

    it('have audio only on S-Video', async () => {
      const output = await (await card()).open('video1');
      await output.ioctl('S_AUDOUT', { index: 1 });
      assert.equal((await output.ioctl('G_AUDOUT')).audio.name, 'Line-Out 2');
      await output.ioctl('S_OUTPUT', { index: 1 });
      assert.equal(await outcome(output.ioctl('G_AUDOUT')), 'EINVAL');
    });

    it("set the capture node's controls from metadata", async () => {
      const { open } = await card();
      const [camera, metadata] = [await open('video0'), await open('video3')];
      for (let frame = 0; frame < 3; frame++) await metadata.write(Buffer.from(Int16Array.of(10, 20, 30, -40).buffer));
      const values = await Promise.all(
        ['brightness', 'contrast', 'saturation', 'hue'].map((name) => camera.getControl(name)),
      );
      assert.deepEqual(values, [10, 20, 30, -40]);
    });
  });

  describe('data', () => {
    it('has teletext and the aspect ratio at 625 lines, and captions at 525', async () => {
      const camera = await capture(Input.TV, { STANDARD_ASPECT: 4 });
      const vbi = await camera.open('vbi0');
      const [pal] = await buffersOf(vbi, BufferType.SLICED_VBI_CAPTURE);
      assert.match(pal.map((byte) => byte & 0x7f).toString('latin1', 64, 128), /Page: 100 Row: 01/);
      assert.equal(pal[12 * 64 + 16], 0x07);
      await vbi.ioctl('S_STD', { id: Standard.NTSC_M });
      const frames = await buffersOf(vbi, BufferType.SLICED_VBI_CAPTURE, 12);
      assert.match(
        String.fromCharCode(...frames.flatMap((frame) => [frame[16] & 0x7f, frame[17] & 0x7f])),
        /Hello world!/,
      );
    });

    it('says in the UVC header which times it has', async () => {
      const metadata = await (await card()).open('video2');
      await metadata.setControl(VividCid.GENERATE_PTS, 0);
      assert.deepEqual(
        (await buffersOf(metadata, BufferType.META_CAPTURE, 2)).map((header) => header[11]),
        [0x8b, 0x8a],
      );
    });

    it('starts with a single tap on the touch panel', async () => {
      const frames = await buffersOf(await (await card()).open('v4l-touch0'), BufferType.VIDEO_CAPTURE, 5);
      const fingers = frames.map(
        (frame) => new Int16Array(Uint8Array.from(frame).buffer).filter((cell) => cell >= 180).length,
      );
      assert.deepEqual(fingers, [0, 0, 1, 0, 0]);
    });

    it('swings the software radio by the FM deviation', async () => {
      const radio = await (await card()).open('swradio0');
      await radio.setControl(VividCid.FM_DEVIATION, 30_000);
      const [samples] = await buffersOf(radio, BufferType.SDR_CAPTURE);
      const hertz = (Math.atan2(samples[3] - 127.5, samples[2] - 127.5) / (2 * Math.PI)) * 300_000;
      assert.ok(Math.abs(hertz - 30_000) < 500, String(hertz));
    });
  });

  describe('radio', () => {
    async function linked() {
      const { open } = await card();
      const [receiver, transmitter] = [await open('radio0'), await open('radio1')];
      await receiver.ioctl('S_FREQUENCY', { type: TunerType.RADIO, frequency: 95_500 * 16 });
      return { receiver, transmitter };
    }

    it('receives what the modulator transmits', async () => {
      const { receiver, transmitter } = await linked();
      const heard = async () => (await receiver.ioctl('G_TUNER')).tuner.receivedSubchannels;
      assert.equal(await heard(), 0x12);
      await transmitter.ioctl('S_MODULATOR', { transmittedSubchannels: 1 });
      assert.equal(await heard(), 1);
      await transmitter.ioctl('S_FREQUENCY', { type: TunerType.RADIO, frequency: 90_500 * 16 });
      assert.equal(await heard(), 0);
    });

    it("passes RDS from the transmitter's controls to blocks and to controls", async () => {
      const { receiver, transmitter } = await linked();
      const blocks = await receiver.read(4 * 4 * 3);
      assert.equal(
        [0, 1, 2, 3].map((group) => String.fromCharCode(blocks[group * 12 + 10], blocks[group * 12 + 9])).join(''),
        'VIVID-TX',
      );
      await receiver.setControl(VividCid.RX_RDS_MODE, 1);
      await transmitter.setControl(Cid.RDS_TX_PTY, 7);
      assert.equal(await receiver.getControl(Cid.RDS_RX_PTY), 7);
      assert.equal((await receiver.ioctl('QUERYCAP')).deviceCapabilities & Capability.READWRITE, 0);
    });

    it('passes RDS blocks that are written', async () => {
      const { receiver, transmitter } = await linked();
      const blocks = Buffer.from([1, 2, 0, 3, 4, 1]);
      assert.equal(await outcome(transmitter.write(blocks)), 'EINVAL');
      await transmitter.setControl(VividCid.TX_RDS_MODE, 0);
      assert.equal(await transmitter.write(blocks), 6);
      assert.deepEqual(await receiver.read(6), blocks);
    });
  });
});
