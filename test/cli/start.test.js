// What the short commands keep between runs, and what they do without it.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, v4l2d } from '../support/programs.js';

describe('a command that starts from the bundle', () => {
  async function assertWorks(XDG_CACHE_HOME, more) {
    const { status, stdout, stderr } = await v4l2d(['devices'], { env: { ...process.env, XDG_CACHE_HOME, ...more } });
    assert.deepEqual([status, stderr], [0, '']);
    assert.match(stdout, /\/dev\/video0 +video capture/);
  }

  async function cached() {
    const home = scratch();
    await assertWorks(home);
    const folder = join(home, 'v4l2d/code');
    const [name, ...others] = readdirSync(folder);
    assert.deepEqual(others, []);
    return { home, folder, file: join(folder, name) };
  }

  it('keeps its compiled code, and uses it the next time', async () => {
    const { home, file } = await cached();
    utimesSync(file, 1000, 1000);
    await assertWorks(home);
    assert.equal(statSync(file).mtimeMs, 1e6);
  });

  it('replaces code that is cut short, and removes what is old', async () => {
    const { home, folder, file } = await cached();
    const whole = readFileSync(file);
    writeFileSync(file, whole.subarray(0, whole.length >> 1));
    writeFileSync(join(folder, 'old'), '');
    utimesSync(join(folder, 'old'), 1000, 1000);
    await assertWorks(home);
    assert.ok(readFileSync(file).length > whole.length * 0.9);
    assert.equal(readdirSync(folder).length, 1);
  });

  it('replaces code that is damaged, which would crash V8', async () => {
    const { home, file } = await cached();
    const damaged = readFileSync(file).fill(0, 32 << 10, 36 << 10);
    writeFileSync(file, damaged);
    await assertWorks(home);
    assert.ok(!readFileSync(file).equals(damaged));
  });

  it('works where it cannot write', async () => {
    const file = join(scratch(), 'not-a-folder');
    writeFileSync(file, '');
    await assertWorks(file);
  });

  it('ends where no folder can be made', () => assertWorks('/proc/none'));

  it('leaves nothing in the current folder when HOME is empty', async () => {
    const cwd = scratch();
    const { status } = await v4l2d(['devices'], { cwd, env: { ...process.env, XDG_CACHE_HOME: '', HOME: '' } });
    assert.deepEqual([status, readdirSync(cwd)], [0, []]);
  });

  it('loads neither gRPC nor sharp for a private server', async () => {
    const script = join(scratch(), 'loaded.cjs');
    const list = join(scratch(), 'loaded');
    const write = `require('fs').writeFileSync(${JSON.stringify(list)}, Object.keys(require.cache).join('\\n'))`;
    writeFileSync(script, `process.on('exit', () => ${write});`);
    await assertWorks(scratch(), { NODE_OPTIONS: `--require ${script}` });
    assert.equal(readFileSync(list, 'utf8'), script);
  });
});
