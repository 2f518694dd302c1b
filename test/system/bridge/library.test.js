// The preload library among libc's calls, threads, processes and signals.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { buildLibrary } from '../../../dist/bridge/preload/library.js';
import { needs, output, scratch } from '../../support/programs.js';
import { outputUnder, under } from '../../support/v4l-utils.js';
import { compileProgram, scenes } from './linux.js';

async function playScenes(program, options) {
  const { status, stdout, stderr } = await under('vivid', [program], options);
  assert.deepEqual({ status, played: stdout.trim().split('\n'), stderr }, { status: 0, played: scenes, stderr: '' });
}

describe('the preload library', function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev', 'libudev-dev'] });

  it('plays every scene as Linux does, in a fortified program', async () => {
    await playScenes(await compileProgram('scenes', ['-D_FORTIFY_SOURCE=2', '-D_FILE_OFFSET_BITS=64']));
  });

  it('plays them under AddressSanitizer and UBSan, as a prebuilt library', async () => {
    const sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all', '-g'];
    const library = join(scratch(), 'with space.so');
    const [program] = await Promise.all([compileProgram('scenes', sanitizers), buildLibrary(library, sanitizers)]);
    assert.match(await output('nm', ['-D', library]), /__asan_report[^]*__ubsan_handle/);
    await playScenes(program, { env: { ...process.env, V4L2D_PRELOAD: library } });
  });

  it('shows ThreadSanitizer no race between threads that map and unmap', async () => {
    const { status, stderr } = await under('webcam', [
      'setarch',
      '-R',
      await compileProgram('map-race', ['-fsanitize=thread']),
    ]);
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  });

  it("keeps a memory-to-memory node's frame for a late or a second mapping", async () => {
    const program = await compileProgram('late-map');
    for (const args of [[], ['skip']]) assert.equal(await outputUnder('vim2m', [program, ...args]), 'kept\n');
  });

  it('needs no function that a newer glibc would rename, and nothing past glibc 2.34', async () => {
    const library = join(scratch(), 'library.so');
    await buildLibrary(library);
    const needed = await output('nm', ['-D', '--undefined-only', library]);
    assert.match(needed, /@GLIBC_2/);
    assert.doesNotMatch(needed, /@GLIBC_2\.(3[5-9]|[4-9]\d)|\b(__isoc\d+_\w+|strtou?(ll?|imax|umax)|v?[sf]?scanf)@/);
  });

  describe('lets programs find cameras', () => {
    const usb = { vendorId: 0x46d, productId: 0x825, serial: 'SN42', port: '5.2' };
    const rig = { devices: [{ profile: 'webcam', usb }, { profile: 'minimal' }] };

    it('through libudev', async () => {
      const lines = (await outputUnder(rig, [await compileProgram('udev-list', ['-ludev'])])).trim().split('\n').sort();
      assert.equal(lines.length, 3);
      assert.match(
        lines[0],
        /^\/dev\/video0\|v4l2d Webcam\|SN42\|\/dev\/v4l\/by-.*-video-index0\|046d\|0825\|SN42\|5\.2\|$/,
      );
      assert.match(lines[2], /^\/dev\/video2\|Minimal Camera\|-\|\/dev\/v4l\/by-path\/.*\|-\|-\|-\|-\|$/);
    });

    it('through /dev/v4l, /sys and links of their own', async () => {
      const script = `
        readlink -f /dev/v4l/by-id/*SN42-video-index0 /dev/v4l/by-path/*usb-0:5.2:1.0-video-index1
        cat /sys/class/video4linux/video0/device/../serial
        ln -s /dev/video2 "$0/camera" && head -c 100 "$0/camera" | wc -c
        head -c 200 < /dev/video2 | wc -c`;
      assert.equal(
        await outputUnder(rig, ['sh', '-ec', script, scratch()]),
        '/dev/video0\n/dev/video1\nSN42\n100\n200\n',
      );
    });
  });
});
