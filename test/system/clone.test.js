import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { needs, outsideFiles, scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';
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
      const profile = join(scratch(), 'clone.yaml');
      const cloned = await v4l2d(['clone', dump]);
      assert.equal(cloned.status, 0, cloned.stderr);
      writeFileSync(profile, cloned.stdout);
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
