import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { failuresOf, mergeReports, readReports } from '../../dist/load/report.js';
import { searchMost } from '../../dist/load/search.js';
import { cli, scratch, v4l2d } from '../support/programs.js';
import { until, useServer } from '../support/server.js';
import { savedAs } from '../support/variants.js';

describe('v4l2d load', function () {
  this.timeout(60_000);
  const lab = useServer();
  const cwd = scratch();
  const run = (line, options) => v4l2d(['load', ...line.split(' ')], { cwd, ...options });
  async function load(line, devices) {
    const env = devices ? (await lab.rig({ devices })).env : { V4L2D_SERVER: lab.address };
    const result = await run(`--json --size 160x120 --buffers 32 --duration 1s ${line}`.trim(), {
      env: { ...process.env, ...env },
    });
    return { ...result, ...JSON.parse(result.stdout || assert.fail(result.stderr)) };
  }
  const faulty = (...faults) => ({ profile: 'webcam', faults });

  it('reports the drops and the delay that faults cause, stream by stream, and fails its thresholds', async () => {
    const devices = [
      faulty(),
      faulty({ frame: 'drop', afterFrames: 3, times: 7 }),
      faulty({ late: '500ms' }),
      faulty({ frame: 'error', times: 2 }),
    ];
    const report = await load('--streams 4 --max-drop 1% --max-p99 400ms --html page.html', devices);
    const [clean, , late] = report.perStream;
    assert.deepEqual(
      report.perStream.map(({ dropped, damaged }) => [dropped, damaged]),
      [
        [0, 0],
        [7, 0],
        [0, 0],
        [0, 2],
      ],
    );
    assert.ok(
      late.latency.p50 >= 495 && Math.abs(late.latency.p50 - clean.latency.p50 - 500) < 200,
      `${late.latency.p50}`,
    );
    assert.deepEqual([report.dropped, report.bytes, report.status], [7, report.frames * 160 * 120 * 2, 1]);
    assert.ok(Math.abs(clean.fps - 30) < 12 && Math.abs(clean.bytesPerSecond / clean.fps - 38400) < 1, `${clean.fps}`);
    assert.match(report.stderr, /of frames were dropped, above 1%\n.*p99 latency is .* above 400.0 ms/);
    const page = readFileSync(join(cwd, 'page.html'), 'utf8');
    assert.deepEqual([page.match(/<svg/g).length, /<script|src=|href=/.test(page)], [6, false]);
  });

  it('sees an injected delay when it has to estimate the clocks, and does not hide a stall', async () => {
    const report = await load('--streams 2 --clocks estimated --duration 2s', [
      faulty({ late: '300ms' }),
      faulty({ stream: 'stall', afterFrames: 2 }),
    ]);
    const [late, stalled] = report.perStream;
    assert.ok(late.clocks === 'estimated' && late.latency.p50 >= 295, `${late.latency.p50}`);
    assert.deepEqual([stalled.frames, stalled.stalled, stalled.latency.p90 > 1000], [2, true, true]);
  });

  it('checks stamps, and finds frozen frames by them', async () => {
    const report = await load('--streams 2 --check-stamps --size 320x240', [
      { ...faulty(), stamp: true },
      { ...faulty({ frame: 'freeze', afterFrames: 2, times: 3 }), stamp: true },
    ]);
    assert.deepEqual([report.perStream.map(({ badStamps }) => badStamps), report.status], [[0, 3], 1]);
  });

  it('churns, ramps up, and has slow readers, on several workers', async () => {
    const report = await load(
      '--streams 3 --workers 2 --churn 200ms --ramp 300ms --slow 1 --slow-delay 300ms --max-drop 0',
    );
    const [slow, quick] = report.perStream.toSorted((a, b) => b.slow - a.slow);
    assert.deepEqual([report.status, report.streams, slow.slow, quick.slow], [0, 3, true, false], report.stderr);
    assert.equal(report.workers, 2);
    assert.ok(quick.opens > 1 && slow.frames < quick.frames);
  });

  it('runs unpaced on a private server, and measures the rate of ioctls', async () => {
    const { status, stdout } = await run('--profile minimal --size 48x32 --fps 0 --duration 500ms');
    assert.equal(status, 0);
    assert.ok(Number(/^Frames +\d+, ([\d.]+) a second/m.exec(stdout)[1]) > 60, stdout);
    const { calls, frames, latency } = await load('--ioctl G_FMT --streams 2 --duration 300ms');
    assert.deepEqual([calls > 2, frames, latency.count], [true, 0, calls]);
  });

  it('searches for the most streams that hold a threshold', async () => {
    const report = await load('--search --streams 2 --max-drop 0 --duration 200ms', [
      faulty(),
      faulty(),
      faulty({ frame: 'drop', times: 1, eachStream: true }),
    ]);
    assert.deepEqual([report.mostStreams, report.streams, report.status], [2, 2, 0]);
    for (const most of [0, 1, 7, 50]) assert.equal(await searchMost(4, 50, async (count) => count <= most), most);
  });

  it('merges reports from files and logs, however they were saved', async () => {
    const one = await load('--duration 300ms');
    const logs = `starting\npod-0 ${one.stdout}done\n`;
    const files = Object.values(savedAs).map(
      (save, index) => (writeFileSync(join(cwd, `${index}.log`), save(logs)), `${index}.log`),
    );
    const merged = JSON.parse(
      (await run(`--json --merge - ${files.join(' ')}`, { input: JSON.stringify(JSON.parse(one.stdout), null, 2) }))
        .stdout,
    );
    const count = files.length + 1;
    assert.deepEqual(
      [merged.streams, merged.frames, merged.latency.count, merged.latency.max],
      [count, count * one.frames, count * one.frames, one.latency.max],
    );
    const cut = await run('--merge -', { input: one.stdout.slice(0, 500) });
    assert.deepEqual([cut.status, /damaged or cut short/.test(cut.stderr)], [2, true]);
  });

  for (const [line, message] of [
    ['--streams 2 --slow 2 --max-drop 1%', /every stream is --slow/],
    ['--slow 5 --max-p99 1s', /every stream is --slow/],
    ['--ioctl G_FMT --max-drop 1%', /--ioctl reads no frames/],
    ['--ioctl G_FMT --search', /needs --max-p99/],
  ]) {
    it(`refuses thresholds with nothing to measure: ${line}`, async () => {
      const { status, stderr } = await run(`${line} --duration 1ms`);
      assert.deepEqual([status, message.test(stderr)], [2, true], stderr);
    });
  }

  it('fails the thresholds of merged reports that measured nothing for them', async () => {
    const [slow, calls] = await Promise.all([load('--slow 1 --duration 1ms'), load('--ioctl G_FMT --duration 1ms')]);
    const empty = JSON.stringify({ ...JSON.parse(slow.stdout), perStream: [] });
    for (const [input, thresholds, message] of [
      [slow.stdout, { maxP99: 1e6 }, /every stream was a slow reader/],
      [empty, { maxDrop: 100 }, /no frame came/],
      [calls.stdout, { maxDrop: 100 }, /only called ioctls/],
      [calls.stdout, { maxP99: 1e6 }, /^$/],
      [slow.stdout, {}, /^$/],
    ]) {
      assert.match(failuresOf(mergeReports(readReports(Buffer.from(input))), thresholds).join(), message);
    }
  });

  it('searches only among runs that have a stream besides the slow readers', async () => {
    const report = await load('--search --slow 1 --max-drop 100 --duration 1ms', [faulty(), faulty()]);
    assert.deepEqual([report.mostStreams, report.stderr], [2, '2 streams: held\n']);
  });

  it('keeps every time that is too long for a timer of Node, until it is interrupted', async () => {
    const { env } = await lab.rig({ devices: [faulty(), faulty()] });
    const start = (line) =>
      spawn(process.execPath, [cli, 'load', '--json', '--size', '160x120', ...line.split(' ')], {
        env: { ...process.env, ...env },
      });
    const children = [
      start('--node /dev/video0 --duration 720h --slow 1 --slow-delay 720h --churn 999999h'),
      start('--node /dev/video2 --node /dev/video9 --streams 2 --ramp 1440h --duration 1ms'),
    ];
    const outputs = children.map(({ stdout, stderr }) => Promise.all([text(stdout), text(stderr)]));
    const rig = lab.server.lab.rig(env.V4L2D_RIG_TOKEN);
    await until(() => rig.machine.handles.size === 2 || children.some(({ exitCode }) => exitCode !== null));
    await sleep(1000);
    assert.deepEqual(
      children.map((child) => child.kill('SIGTERM')),
      [true, true],
    );
    const [[long, warnings], [ramped]] = await Promise.all(outputs);
    assert.doesNotMatch(warnings, /Overflow/);
    assert.deepEqual([JSON.parse(long).frames, JSON.parse(long).failures], [1, []]);
    assert.deepEqual(
      JSON.parse(ramped).perStream.map(({ opens }) => opens),
      [1, 0],
    );
  });

  it('fails with the cause when its streams cannot start', async () => {
    const report = await load('--format H264 --duration 1h');
    assert.deepEqual([report.status, /no format "H264"/.test(report.stderr)], [1, true]);
  });
});
