import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, v4l2d } from '../support/programs.js';

describe('v4l2d graph', () => {
  it('prints each entity with its node, formats and links', async () => {
    const { stdout } = await v4l2d(['graph', '--profile', 'isp']);
    const expected = `
"Debayer B" (entity 8, PROC_VIDEO_PIXEL_ENC_CONV, /dev/v4l-subdev3)
  pad 0: sink, SRGGB8_1X8/640x480
    <- "Sensor B":0 [enabled, immutable]
  pad 1: source, RGB888_1X24/640x480
    -> "Scaler":0 []
`;
    assert.ok(stdout.includes(expected), stdout);
    assert.match(stdout, /ancillary: "Lens B"/);
  });

  it('prints routes, and the format of each stream', async () => {
    const { stdout } = await v4l2d(['graph', '--rig', join(import.meta.dirname, '../compatibility/board-1.yaml')]);
    const expected = `
  route 0/0 -> 1/0 [active]
  route 0/1 -> 2/0 []
  pad 0: sink, must-connect, stream 0 SRGGB10_1X10/64x48
`;
    assert.ok(stdout.includes(expected), stdout);
  });

  it('draws SVG by way of DOT, with names as text', async () => {
    const folder = scratch();
    const name = '<b>{a|"b"}\\N &lt;';
    const entities = [
      { kind: 'sensor', name },
      { kind: 'capture', name: 'out' },
    ];
    const [profile, drawing] = [join(folder, 'board.json'), join(folder, 'board.svg')];
    writeFileSync(profile, JSON.stringify({ driver: 'isp', entities, links: [{ from: name, to: 'out' }] }));
    const { status, stderr } = await v4l2d(['graph', '/dev/video0', '--profile', profile, '--output', drawing]);
    assert.equal(status, 0, stderr);
    const svg = readFileSync(drawing, 'utf8');
    assert.ok(svg.includes('>&lt;b&gt;{a|&quot;b&quot;}\\N &amp;lt;</text>'), svg);
    assert.match(svg, /stroke-dasharray/);
  });

  it('says so if there is no media node', async () => {
    const { status, stderr } = await v4l2d(['graph', '--profile', 'minimal']);
    assert.equal(status, 2);
    assert.match(stderr, /no media node/);
  });
});
