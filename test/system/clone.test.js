import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { parse } from 'yaml';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { cloneFile } from '../support/clones.js';
import { collect } from '../support/frames.js';
import { barCentres, look } from '../support/pictures.js';
import { needs, outsideFiles, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';
import { pastedAs, savedAs } from '../support/variants.js';
import { needsV4lUtils } from '../support/v4l-utils.js';

/** The formats, sizes and rates of each listing in a text, in one spelling. This shares no code with `clone`. */
function listings(text) {
  return text
    .split('ioctl: VIDIOC_ENUM_FMT')
    .slice(1)
    .map((part) =>
      part
        .split(/v4l2-ctl/)[0]
        .replace(
          /Pixel Format: ('.*')(?: \((.*)\))?\s+Name\s+: (.*)/g,
          (_, fourcc, flags, name) => `]: ${fourcc} (${name}${flags ? `, ${flags}` : ''})`,
        ),
    )
    .map((part) => part.match(/\]: '.*|Size: .*|Interval: .*/g).map((line) => line.trim()));
}

/** Each control's name, type, numbers, dimensions, flags and menu items. */
function controls(text) {
  const found = [...text.matchAll(/^\s*(\w+) (?:0x\w{8} )?\((\w+)\)\s*: (.*)((?:\n\s+\d+: .*)*)/gm)];
  return found.map(([, name, type, rest, menu]) => ({
    name,
    type,
    numbers: rest.match(/\b(min|max|step|default|value)=-?\d+/g) ?? [],
    dims: rest.match(/\[\d+\]/g),
    // A driver's own u32 control without dimensions has a payload on today's Linux, whatever an older one said.
    flags: (rest.split('flags=')[1] ?? '')
      .trim()
      .split(', ')
      .filter((flag) => flag && flag !== 'has-payload')
      .sort(),
    menu: menu.match(/\d+: .*/g),
  }));
}

describe('clones of real cameras', function () {
  this.timeout(120_000);
  const dumps = outsideFiles('cameras');
  if (!dumps) return;
  needsV4lUtils();
  needs({ apt: ['ffmpeg'] });
  const lab = useServer();

  it('have samples to try', () => assert.ok(dumps.length >= 8));

  for (const dump of dumps) {
    it(`${basename(dump)} lists what the original does, and streams in every format`, async () => {
      const original = readFileSync(dump, 'utf8');
      const { profile } = await cloneFile(dump);
      const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile }] });

      const expected = listings(original);
      const script = `v4l2-ctl --info -L; ${expected.map((_, node) => `v4l2-ctl -d ${node} --list-formats-ext`).join('; ')}`;
      const { stdout } = await v4l2d(['run', '--', 'sh', '-c', script], { env: { ...process.env, ...rig.env } });
      assert.deepEqual(listings(stdout), expected);
      const card = /Card type\s*: .*/.exec(original)?.[0].split(/:(.*)/)[1];
      if (card) assert.ok(stdout.includes(`:${card}\n`), card);
      const ours = controls(stdout);
      const theirs = controls(original);
      assert.deepEqual(
        ours.map(({ name }) => name),
        theirs.map(({ name }) => name),
      );
      for (const [index, control] of theirs.entries()) {
        const { numbers, menu, ...rest } = ours[index];
        assert.deepEqual(
          { ...rest, numbers: control.numbers.filter((each) => numbers.includes(each)), menu: control.menu && menu },
          control,
        );
      }

      for (const [node, lines] of expected.entries()) {
        for (const pixelFormat of lines.flatMap((line) => /'(.*)'/.exec(line)?.[1] ?? [])) {
          let bytes = 0;
          for await (const { data } of rig.capture(`/dev/video${node}`, {
            pixelFormat,
            width: 320,
            height: 240,
            frames: 2,
          }))
            bytes += data.length;
          assert.ok(bytes > 0, pixelFormat);
        }
      }
    });
  }
});

const squeeze = (text) => text.replace(/\s+/g, ' ').replace(/ :/g, ':').trim();
const found = (text, pattern) => (text.match(pattern) ?? []).map(squeeze);

/** Each tool's command for the clone, and the facts in its output. These too share no code with `clone`. */
const tools = [
  {
    prints: /video4linux2/,
    command: 'ffmpeg -hide_banner -f v4l2 -list_formats all -i /dev/video0 2>&1',
    factsOf: (text) => found(text, /(Raw|Compressed) *:.*/g),
  },
  {
    prints: /Device found/,
    command: 'gst-device-monitor-1.0 Video/Source',
    factsOf: (text) =>
      found(
        text.replace(/\((string|int|fraction)\)|pixel-aspect-ratio=\S+ |[";]/g, '').replace(/\\+x20|\\ /g, ' '),
        /(video|image)\/.*|name +:.*|\S+\.\S+ = .*/g,
      ),
  },
  {
    prints: /Device Descriptor/,
    command: 'lsusb -v',
    factsOf: (text) => found(text, /id(Vendor|Product) +\w+|bcdDevice.*|iSerial(?= +\d 00000000)/g),
  },
  {
    prints: /./,
    command: 'v4l2-ctl --list-devices; for node in /dev/video*; do v4l2-ctl -d $node --all --list-formats-ext; done',
    factsOf: (text) =>
      found(
        text
          .replace(/\n(?=step=|max=|default=|Height|\d+, Flags|3':)/g, ' ')
          .replace(/dims=|\/HSV| \(maps to.*|(?<=\(button\) :) value=0|(?<=value=\d+) \([^)]*\)|(?<=') \(.*/g, ''),
        /(Driver name|Card type|Bus info|Driver version|Capabilities|Device Caps|Video input|Active width) *:.*|Video Standard.*|(Width\/Height|Field|Bytes per Line|Size Image|Colorspace|Transfer Function|Quantization|Sample Format|Buffer Size|Bounds|Frames per second|Read buffers) *:.*|Selection.*|Size: .*|Interval: .*|^.*\(usb-.*\):$|(?<=: )'[\w ]{4}'|\w+ 0x\w{8} \(.*/gm,
      ),
  },
];

/** Whether a line of the report has what the tool printed. */
function isNamed(fact, report) {
  const [key, value = ''] = fact.split(/: ?| = | 0x|(?<=^bcd\w+) /);
  const differences = report.split('\n').filter((line) => line.startsWith('Differs'));
  const isOfMedia = /^(Driver name|Bus info|Driver version)$/.test(key) && report.includes('no Media Driver Info');
  return (
    isOfMedia ||
    differences.some((line) => line.includes(key.replaceAll("'", '')) || (value.length > 5 && line.includes(value))) ||
    (/^(Pixel Format|Bytes per Line|Size Image)$/.test(key) && report.includes(`${key} ${value}`))
  );
}

describe('clones of pasted descriptions', function () {
  this.timeout(120_000);
  const [cameras, descriptions] = ['cameras', 'descriptions'].map(outsideFiles);
  if (!cameras || !descriptions) return;
  needsV4lUtils();
  needs({ apt: ['ffmpeg', 'usbutils', 'gstreamer1.0-plugins-base-apps', 'gstreamer1.0-plugins-good'] });
  const lab = useServer();

  for (const file of [...cameras, ...descriptions]) {
    const original = readFileSync(file, 'utf8');

    it(`${basename(file)}: its tool prints the same of the clone, or the difference is named`, async () => {
      const { profile, yaml, report } = await cloneFile(file);
      const said = report.join('\n');
      assert.doesNotMatch(said, /Not understood|cannot draw/);
      const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile }] });
      const { command, factsOf } = tools.find(({ prints }) => prints.test(original));
      const { stdout } = await v4l2d(['run', '--', 'sh', '-c', command], { env: { ...process.env, ...rig.env } });
      const [theirs, ours] = [original, stdout].map(factsOf);
      assert.ok(theirs.length >= 2, 'the test found no facts');
      assert.deepEqual(
        theirs.filter((fact) => !ours.some((other) => other.startsWith(fact)) && !isNamed(fact, said)),
        [],
      );

      const { driver, formats } = parse(yaml);
      // codec/encoder.test.js streams through that one.
      if (driver === 'codec') return;
      if (driver === 'hdmi') await rig.act('signal', { mode: '640x480p60' });
      for (const pixelFormat of formats
        .map((format) => format.fourcc ?? format)
        .filter((fourcc) => fourcc !== 'H264')) {
        const [frame] = await collect(rig.capture('/dev/video0', { pixelFormat, width: 320, height: 240, frames: 1 }));
        const bars = barCentres(
          await look(
            frame.planes.map((plane) => [plane]),
            frame.format.pix,
          ),
          frame.format.pix,
        );
        const lights = bars.map(([red, green, blue]) => red + green + blue);
        assert.ok(lights[0] > 600 && lights[7] < 100, `${pixelFormat} has the bars ${lights}`);
      }
    });

    it(`${basename(file)} reads the same however it was saved or pasted`, () => {
      const { profile } = cloneCamera(original);
      for (const [name, save] of Object.entries({ ...savedAs, ...pastedAs }))
        assert.equal(cloneCamera(Buffer.from(save(original))).profile, profile, name);
    });
  }
});
