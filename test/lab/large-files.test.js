// A file of more than a few kilobytes is parsed on a thread. It must read as a small one does.
import assert from 'node:assert/strict';
import { flatFile } from '../support/mistakes.js';
import { useServer } from '../support/server.js';

const PADDING = `\n# ${'-'.repeat(5000)}\n`;

describe('a large rig file', () => {
  const lab = useServer();
  const check = (text) => lab.client.rpc.lab.checkRig({ text: Buffer.from(text) });

  it('has the mistakes and remarks of a small one, on the same lines', async () => {
    const texts = {
      'devices:\n- &a\n  Profile: webcam\n  stamp: 3\n- *a': [/:4: devices\[0\]\.stamp/, /:4: devices\[1\]\.stamp/],
      'seed: 1\nclock: manual\nseed: 2': [/:3: Map keys must be unique/],
      'devices: [{ profile: minimal, profile: webcam }]': [/:1: Map keys must be unique/],
      'Try this one\nclock manual\nseed: 1': [/:2: .*looks like a key/],
      '__proto__: 1': [/:1: __proto__: unknown key/],
      'seed: *nowhere': [/nowhere/],
      'devices: [{ <<: { profile: minimal }, <<: { name: a } }]': [],
    };
    for (const [text, expected] of Object.entries(texts)) {
      const small = await check(text);
      assert.equal(small.problems.length, expected.length, `${text}: ${small.problems}`);
      for (const [index, pattern] of expected.entries()) assert.match(small.problems[index], pattern);
      assert.deepEqual(await check(text + PADDING), small);
    }
  });

  it('is refused past a limit as a small one is', () =>
    assert.rejects(check(`name: ${'['.repeat(40)}${PADDING}`), {
      reason: 'LIMIT',
      message: /rig\.yaml.*--max-yaml-depth/,
    }));

  it('has its first thousand mistakes listed, and says that there are more', async () => {
    const { problems } = await check(flatFile(20_000));
    assert.equal(problems.length, 1001);
    assert.match(problems[999], /^rig\.yaml:1000: key999: unknown key/);
    assert.equal(problems[1000], 'there are more mistakes: only 1000 are listed');
  });
});
