// Frames that leave a program, by each way there is.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../support/programs.js';
import { needsV4lUtils, outputUnder } from '../../support/v4l-utils.js';

/** Longer than a chunk of buffer memory, and than one Write. */
const FORMAT = 'width=1920,height=1080,pixelformat=YUYV';
const FRAME = 1920 * 1080 * 2;

const ways = {
  'MMAP buffers': 'v4l2-ctl -d1 --stream-out-mmap --stream-from "$0" --stream-loop',
  'USERPTR buffers': 'v4l2-ctl -d1 --stream-out-user --stream-from "$0" --stream-loop',
  'write()': `sh -c 'while dd if="$0" bs=${FRAME} status=none; do :; done' "$0" > /dev/video1`,
  'stdio on a redirected stdout': `sh -c 'while base64 -d "$0.txt"; do :; done' "$0" > /dev/video1`,
};

describe('a frame that a program sends', function () {
  this.timeout(60_000);
  needsV4lUtils();
  const frame = randomBytes(FRAME);
  let sent;

  before(() => {
    writeFileSync((sent = join(scratch(), 'frame')), frame);
    writeFileSync(`${sent}.txt`, frame.toString('base64'));
  });

  for (const [way, writer] of Object.entries(ways)) {
    it(`arrives intact through ${way}`, async () => {
      const received = join(scratch(), 'frame');
      // The reader gets a stand-in picture until the writer has sent its first frame.
      const script = `
        v4l2-ctl -d1 --set-fmt-video-out ${FORMAT}
        ${writer} &
        trap "kill $!" EXIT
        for try in $(seq 50); do
          v4l2-ctl -d0 -v ${FORMAT} --stream-mmap --stream-count 1 --stream-to "$1"
          cmp -s "$0" "$1" && break
        done`;
      await outputUnder({ devices: [{ profile: 'loopback' }] }, ['sh', '-c', script, sent, received]);
      assert.ok(readFileSync(received).equals(frame));
    });
  }
});
