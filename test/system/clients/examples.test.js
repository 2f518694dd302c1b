import assert from 'node:assert/strict';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { pythonTools } from '../../../scripts/python.js';
import { blocksOf } from '../../support/pages.js';
import { needs, output, root, run, scratch } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { pythonFolder, userEnvironment } from './toolchains.js';

const shell = (script, options) => output('bash', ['-euo', 'pipefail', '-c', script], options);

/** What the comments after an example's print calls say. */
const promised = (example) => [...example.matchAll(/print.*\) +(?:#|\/\/) (.*)/gi)].map(([, line]) => line);

/** A line that a loop prints is promised once. */
function assertPrints(example, printed) {
  assert.ok(promised(example).length > 0);
  assert.deepEqual([...new Set(printed.trim().split('\n'))], promised(example));
}

describe("the Python client's README, in a fresh virtual environment", function () {
  this.timeout(600_000);
  needs({ apt: ['ffmpeg'] });
  const lab = useServer();
  const page = 'clients/python/README.md';
  const [first, tests, ...others] = blocksOf(page, 'python');
  const cwd = scratch();
  const options = (more) => ({ cwd, env: userEnvironment(more, join(cwd, 'venv/bin')) });

  before(async () => {
    const clone = scratch();
    // Without the caches, which another suite may be writing.
    const filter = (path) => !/(_cache|__pycache__)$/.test(path);
    cpSync(pythonFolder, join(clone, 'clients/python'), { recursive: true, filter });
    await output('python3', ['-m', 'venv', 'venv'], { cwd });
    const quick = options({ PIP_COMPILE: '0' });
    await shell(blocksOf(page, 'sh')[0], { ...quick, cwd: clone });
    await shell('pip install pytest opencv-python-headless', quick);
  });

  for (const [index, example] of [first, ...others].entries()) {
    it(`has a program ${index + 1} that prints what it says`, async () =>
      assertPrints(example, await output('python', ['-c', example], options({ V4L2D_SERVER: lab.address }))));
  }

  it('runs the example of docs/codec.md', async () => {
    const [example] = blocksOf('docs/codec.md', 'python');
    assertPrints(example, await output('python', ['-c', example], options({ V4L2D_SERVER: lab.address })));
  });

  it('has tests that pass, with V4L2D_SERVER and without', async () => {
    writeFileSync(join(cwd, 'test_example.py'), tests);
    for (const env of [{}, { V4L2D_SERVER: lab.address, V4L2D_COMMAND: 'false' }])
      assert.match(await output('pytest', ['-q', 'test_example.py'], options(env)), /^2 passed in /m);
  });

  it("passes the main README's test, with the plugin that pip installed", async () => {
    writeFileSync(join(cwd, 'test_scanner.py'), blocksOf('README.md', 'python')[0]);
    assert.match(await output('pytest', ['-q', '--v4l2d', 'test_scanner.py'], options()), /^1 passed in /m);
  });

  it('promises arrays that OpenCV converts as we do', async () => {
    const program = `
import cv2, v4l2d
device = {"profile": "webcam", "quirks": {"padRows": {"to": 256}}}
camera = v4l2d.Client().create_rig({"clock": "unpaced", "devices": [device]}).open()
for fourcc, code in {"YUYV": "YUV2BGR_YUYV", "NV12": "YUV2BGR_NV12", "YU12": "YUV2BGR_I420", "RGB3": "RGB2BGR", "MJPG": ""}.items():
    camera.set_format(800, 600, fourcc)
    [frame] = camera.frames(1)
    theirs = cv2.cvtColor(frame.array, getattr(cv2, "COLOR_" + code)) if code else cv2.imdecode(frame.array, cv2.IMREAD_COLOR)
    print(fourcc, cv2.absdiff(theirs, frame.bgr()).max() <= 2)`;
    const printed = await output('python', ['-c', program], options({ V4L2D_SERVER: lab.address }));
    assert.equal(printed, 'YUYV True\nNV12 True\nYU12 True\nRGB3 True\nMJPG True\n');
  });
});

describe("the Go client's README, in a fresh module", function () {
  this.timeout(600_000);
  const lab = useServer();

  it('has a program that prints what it says, and a test that passes', async () => {
    const page = 'clients/go/README.md';
    const [program, test] = blocksOf(page, 'go');
    const cwd = scratch();
    const options = (more) => ({ cwd, env: userEnvironment(more) });
    writeFileSync(join(cwd, 'main.go'), program);
    writeFileSync(join(cwd, 'main_test.go'), test);
    await shell(`go mod init example\n${blocksOf(page, 'sh')[0]}`, options({ CLONE: root }));
    assertPrints(program, await output('go', ['run', '.'], options({ V4L2D_SERVER: lab.address })));
    assert.match(await output('go', ['test', '-vet=off', '-v'], options()), /--- PASS: TestBusyCamera/);
  });
});

describe('docs/other-languages.md', function () {
  this.timeout(600_000);
  needs({ apt: ['jq'], conda: ['grpcurl', 'k6'] });
  const lab = useServer();
  const page = 'docs/other-languages.md';
  const [stock, picture, ioctls] = blocksOf(page, 'sh');
  const here = (example) => example.replaceAll('127.0.0.1:50051', lab.address);

  it('goes from the .proto files to a frame, with stock stubs and limits', async () => {
    const cwd = scratch();
    symlinkSync(join(root, 'proto'), join(cwd, 'proto'));
    assertPrints(stock, await shell(here(stock), { cwd, env: userEnvironment({}, pythonTools()) }));
  });

  it('has grpcurl, knowing only reflection, stream from Capture', async () => {
    const cwd = scratch();
    await shell(here(picture), { cwd });
    const { info } = await sharp(join(cwd, 'frame.jpg')).raw().toBuffer({ resolveWithObject: true });
    assert.deepEqual([info.width, info.height], [640, 480]);

    const stream = here(picture).replace('"frames": 1', '"frames": 5, "unpaced": true');
    const sequences = await shell(stream.replace(/\| jq[^]*/, "| jq '.chunk.buffer.sequence // 0'"));
    assert.equal(sequences, '0\n1\n2\n3\n4\n');
  });

  it('has grpcurl open, S_FMT, REQBUFS, STREAMON and StreamFrames in separate calls', async () => {
    const cwd = scratch();
    await shell(here(ioctls), { cwd });
    const [bytes, size] = [readFileSync(join(cwd, 'frames.yuyv')), 320 * 240 * 2];
    assert.equal(bytes.length, 3 * size);
    assert.equal(new Set([0, 1, 2].map((n) => bytes.toString('hex', n * size, (n + 1) * size))).size, 3);
    const calls = (await lab.client.rig().trace()).map(({ call, errno }) => call + errno);
    assert.deepEqual(calls, ['open', 'S_FMT', 'REQBUFS', 'STREAMON', 'close']);
  });

  it('has a k6 script that passes, and fails when frames do not come', async () => {
    const script = here(blocksOf(page, 'js')[0]);
    const k6 = (input) =>
      run('k6', ['run', '--no-usage-report', '--address', '127.0.0.1:0', '--quiet', '-'], { input });
    const passed = await k6(script);
    assert.deepEqual([passed.status, passed.stderr], [0, '']);
    assert.match(passed.stdout, /count=40/);
    assert.equal((await k6(script.replace("'webcam'", "'missing'"))).status, 99);
  });
});
