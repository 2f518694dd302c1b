// The probes and the random ioctls of test/kernel, against what real Linux answered them.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { compileProbe, differences, probes } from '../../kernel/probes/compare.js';
import * as random from '../../kernel/random/compare.js';
import { needs } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { outputUnder } from '../../support/v4l-utils.js';

const WAYS = ['libc', 'syscalls'];

describe("Linux's answers to the probe", function () {
  this.timeout(240_000);
  needs({ apt: ['gcc', 'libc6-dev', 'libseccomp-dev', 'ffmpeg'] });
  const programs = new Map();

  before(async () => {
    for (const name of probes) programs.set(name, await compileProbe(name));
  });

  for (const name of probes) {
    it(`${name} are ours, with each way of intercepting`, async () => {
      const found = await Promise.all(WAYS.map((way) => differences(name, programs.get(name), way)));
      assert.deepEqual(found, [[], []]);
    });
  }
});

describe("Linux's answers to random ioctls", function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev'] });
  let program;
  // vivid's largest pictures are past a server's usual limit.
  const roomy = useServer({ limits: { pictureSize: 16_384 } });

  before(async () => {
    program = await random.compileProgram();
  });

  for (const [name, digests] of Object.entries(JSON.parse(readFileSync(random.recordingPath, 'utf8')))) {
    it(`on ${name} are ours`, async () => {
      const seeds = Object.keys(digests).map(Number);
      const range = { first: seeds[0], seeds: seeds.length, steps: random.STEPS };
      const ours = await random.onOurs(program, name, range, name === 'vivid-output' ? { server: roomy.address } : {});
      const found = Object.fromEntries([...ours].map(([seed, lines]) => [seed, random.digestOf(lines)]));
      const command = `npm run conformance:ioctls -- --first ${range.first} --seeds ${range.seeds} ${name}`;
      assert.deepEqual(found, digests, `some answers differ, and this shows which: ${command}`);
    });
  }
});

describe("Linux's answer to a write() on a request", function () {
  this.timeout(60_000);
  needs({ apt: ['python3'] });

  it('is ours', async () => {
    const script = `
import errno, fcntl, os, sys
MEDIA_IOC_REQUEST_ALLOC = 0x80047c05
request = fcntl.ioctl(os.open('/dev/media0', os.O_RDWR), MEDIA_IOC_REQUEST_ALLOC, bytes(4))
try: os.write(int.from_bytes(request, sys.byteorder), b'x')
except OSError as error: print(errno.errorcode[error.errno])`;
    assert.equal(await outputUnder(['vim2m'], ['python3', '-c', script]), 'EBADF\n');
  });
});
