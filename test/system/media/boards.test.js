import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cloneFile } from '../../support/clones.js';
import { needs, output, outsideFiles, root, scratch } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { assertCompliant, needsV4lUtils, outputUnder } from '../../support/v4l-utils.js';

/** The header and each entity of a listing, in the spelling of no one media-ctl. This shares no code with `clone`. */
function paragraphs(text) {
  const [header, ...entities] = text.slice(text.indexOf('Media device information')).split(/^- entity /m);
  const plain = (part) =>
    part
      .replace(/stream:0 |, 0 routes|-{4,}/g, '')
      .replace(/: (sink|source)/gi, (word) => word.toUpperCase())
      .replace(/\s+/g, ' ')
      .trim();
  return [header, ...entities].map(plain);
}

/** The links from a sensor to a video node that it can reach, and that node. */
function chainOf(text) {
  const entities = paragraphs(text)
    .slice(1)
    .map((body) => ({ body, name: /: (.*?) \(\d+ pad/.exec(body)[1] }));
  const follow = ({ body, name }) => {
    if (body.includes('type Node')) return { node: /\/dev\/video\d+/.exec(body)[0], links: [] };
    for (const pad of body.split(' pad').filter((part) => /^\d+: SOURCE/.test(part))) {
      const [, far, farPad, flags] = /-> "(.*?)":(\d+) \[(.*?)\]/.exec(pad) ?? [];
      if (!far || !/fmt:(?!unknown|FIXED)/.test(pad)) continue;
      const rest = follow(entities.find((entity) => entity.name === far));
      const link = { source: `"${name}":${parseInt(pad)}`, sink: `"${far}":${farPad}`, flags };
      return { ...rest, links: [link, ...rest.links] };
    }
  };
  return follow(entities.find(({ body }) => body.includes('subtype Sensor')));
}

const samples = (outsideFiles('boards') ?? []).filter((file) => !readFileSync(file, 'utf8').includes('uvcvideo'));

const boards = [join(root, 'test/lab/board.txt'), ...samples];

describe('v4l2-compliance', function () {
  this.timeout(180_000);
  needsV4lUtils();
  let runs;
  // Each run is a long row of small calls, which leaves a core idle.
  before(async () => {
    const check = async (file) => assertCompliant((await cloneFile(file)).profile, ['-m', '/dev/media0']);
    runs = await Promise.allSettled(boards.map(check));
  });

  for (const [index, file] of boards.entries()) {
    it(`passes the clone of ${basename(file)}`, () => {
      const { value, reason } = runs[index];
      assert.ifError(reason);
      assert.ok(value.total > 200);
      assert.deepEqual(value.warnings, []);
    });
  }
});

for (const file of boards) {
  describe(`the clone of ${basename(file)}`, function () {
    this.timeout(120_000);
    needsV4lUtils();
    const lab = useServer();
    const text = readFileSync(file, 'utf8');
    let clone;
    before(async () => (clone = await cloneFile(file)));

    it('gives media-ctl the same facts, but for those that it named', async () => {
      const [ours, theirs] = [paragraphs(await outputUnder(clone.profile, ['media-ctl', '-p'])), paragraphs(text)];
      const said = clone.report.filter((line) => line.startsWith('Differs')).join('\n');
      const expected = theirs.map((part) =>
        part
          .replace(/@\d+\/\d+/, (interval) => (said.includes(`does not print ${interval}`) ? '' : interval))
          .replaceAll('/0x0', (size) => (said.includes('/1x1, since') ? '/1x1' : size)),
      );
      assert.deepEqual(ours, expected);
    });

    it('streams once its formats agree, and is EPIPE when they do not', async () => {
      const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: clone.profile }] });
      const { node, links } = chainOf(text);
      const frames = join(scratch(), 'frames');
      const stream = `v4l2-ctl -d ${node} --stream-mmap --stream-count 3 --stream-to ${frames} 2>&1`;
      const run = (...lines) =>
        output(process.execPath, [join(root, 'dist/cli/main.js'), 'run', '--', 'sh', '-ec', lines.join('\n')], {
          env: { ...process.env, ...rig.env },
        });
      // media-ctl sets the sink at the far end of each source that it sets.
      const resize = ({ source }) =>
        `media-ctl -V '${source} ['"$(media-ctl --get-v4l2 '${source}' | grep -o 'fmt:[^/]*')"'/160x120]'`;
      const enable = links
        .filter(({ flags }) => !flags)
        .map(({ source, sink }) => `media-ctl -l '${source}->${sink}[1]'`);
      assert.match(await run(...enable, resize(links[0]), `${stream} || true`), /STREAMON returned -1 \(Broken pipe\)/);

      await run(...links.map(resize), `v4l2-ctl -d ${node} -v width=160,height=120`, stream);
      const bytes = readFileSync(frames);
      assert.equal(bytes.length, 3 * 160 * 120 * 2);
      assert.ok(new Set(bytes).size > 3);
    });
  });
}

describe('a cloned board', function () {
  this.timeout(120_000);
  needsV4lUtils();

  it("takes media-ctl's routes", async () => {
    const { profile } = await cloneFile(join(root, 'test/lab/board.txt'));
    const script = "media-ctl -R '1[0/3->2/0[1]]' && media-ctl -V '1:0/3[fmt:META_12/320x2]' && media-ctl -p";
    const [, receiver] = paragraphs(await outputUnder(profile, ['sh', '-c', script]));
    assert.match(receiver, /routes: 0\/3 -> 2\/0 \[ACTIVE\] pad0: \S+ \[stream:3 fmt:META_12\/320x2/);
    assert.match(receiver, /pad1: SOURCE -> .* pad2: SOURCE \[fmt:META_12\/320x2/);
  });
});

const imx7 = samples.find((file) => basename(file) === 'imx7-csi.txt');
if (imx7) {
  describe("libcamera's simple pipeline", function () {
    this.timeout(120_000);
    needs({ apt: ['gcc', 'libc6-dev', 'libcamera-tools', 'libcamera-ipa'] });

    it('lists the clone of imx7-csi, and captures its mosaic', async () => {
      const folder = scratch();
      const rig = { devices: [{ profile: (await cloneFile(imx7)).profile, source: { pattern: 'red' } }] };
      const script = `cam --list && cam --camera=1 --capture=3 '--file=${folder}/#.raw'`;
      assert.match(await outputUnder(rig, ['sh', '-c', script]), /^1: .*imx290/m);
      const corners = readdirSync(folder)
        .map((name) => readFileSync(join(folder, name)))
        .map((frame) => [0, 2, 3840, 3842].map((offset) => frame.readUInt16LE(offset)));
      assert.deepEqual(corners, Array(3).fill([1023, 0, 0, 0]));
    });
  });
}
