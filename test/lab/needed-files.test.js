import assert from 'node:assert/strict';
import { useServer } from '../support/server.js';

describe('ListNeededFiles', () => {
  const lab = useServer();
  const list = async (text, more) =>
    (await lab.client.rpc.lab.listNeededFiles({ text: Buffer.from(text), ...more })).files;

  it('names each file once, also in a rig with mistakes, and then what the profiles name', async () => {
    const text = 'clok: 1\ndevices: [&a { profile: ../p.yaml, source: { file: ./a.png } }, *a, { profile: webcam }]';
    const fileName = 'lab/rigs/one.yaml';
    const footage = { name: 'lab/rigs/a.png', path: './a.png', namedBy: '', footage: true };
    assert.deepEqual(await list(text, { fileName }), [
      { name: 'lab/p.yaml', path: '../p.yaml', namedBy: '', footage: false },
      footage,
    ]);
    const files = [{ name: 'lab/p.yaml', content: Buffer.from('extends: q.yaml') }];
    assert.deepEqual(await list(text, { fileName, files }), [
      { name: 'lab/q.yaml', path: 'q.yaml', namedBy: 'lab/p.yaml', footage: false },
      footage,
    ]);
  });

  it('reads a text as its kind says, and refuses a kind that it lacks', async () => {
    assert.equal((await list('profile: p.yaml', { kind: 2 }))[0].name, 'p.yaml');
    assert.deepEqual(await list('profile: p.yaml', { kind: 1 }), []);
    await assert.rejects(list('', { kind: 99 }), { errno: 'EINVAL', message: /no text of kind 99/ });
  });

  it('takes no upload', async () => {
    const text = Buffer.from('devices: [{ profile: p.yaml, source: { file: a.y4m } }]');
    const send = async (name, data) => ({ name, ...(await lab.client.rpc.lab.upload({ data: Buffer.from(data) })) });
    const files = [
      await send('p.yaml', 'extends: webcam'),
      await send('a.y4m', 'YUV4MPEG2 W2 H2 F30:1 Cmono\nFRAME\nabcd'),
    ];
    assert.deepEqual(await list(text, { files }), []);
    assert.deepEqual((await lab.client.rpc.lab.checkRig({ text, files })).problems, []);
  });
});
