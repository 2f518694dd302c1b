import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import sharp from 'sharp';
import { parse } from 'yaml';
import { blocksOf } from '../support/pages.js';
import { needs, output, root, run, scratch } from '../support/programs.js';
import { readReport } from '../support/reports.js';

/** The files that a clone would have, with the changes that are not committed yet, as a repository of their own. */
async function freshCopy() {
  const folder = scratch();
  const names = (
    await output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root })
  ).split('\0');
  for (const name of names.filter((each) => each && existsSync(join(root, each))))
    cpSync(join(root, name), join(folder, name));
  const commit =
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm copy';
  await output('sh', ['-c', commit], { cwd: folder });
  return folder;
}

/** Runs `use` with the gRPC and HTTP addresses of the server that a shell command starts. */
async function whileServing(command, options, use) {
  const env = { ...options.env, V4L2D_LISTEN: '127.0.0.1:0' };
  const child = spawn('sh', ['-c', command], { ...options, env, detached: true, stdio: ['ignore', 'pipe', 'ignore'] });
  try {
    for await (const line of createInterface({ input: child.stdout })) {
      if (line.includes('"msg":"listening"')) return await use(JSON.parse(line));
    }
    assert.fail(`${command} never listened`);
  } finally {
    child.stdout.resume();
    process.kill(-child.pid, 'SIGTERM');
    await once(child, 'close');
  }
}

async function assertPicture(path) {
  const { format, width } = await sharp(path).metadata();
  assert.deepEqual([format, width], ['png', 640]);
  assert.ok((await sharp(path).stats()).channels[0].stdev > 50);
}

describe('as a new user would', function () {
  this.timeout(400_000);
  needs({ apt: ['ffmpeg', 'gcc', 'git', 'libc6-dev', 'python3-venv'], conda: ['grpcurl'] });
  let clone, env, project;
  /** The folder of the tutorial's reader. */
  const reader = scratch();
  const [pack, ...tutorialCommands] = blocksOf('docs/tutorial.md', 'sh');

  before(async () => {
    clone = await freshCopy();
    // Without what `npm run` has added, and with a folder of our own for global installs.
    const prefix = scratch();
    env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
    );
    Object.assign(env, {
      npm_config_prefix: prefix,
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
      PATH: join(prefix, 'bin') + delimiter + env.PATH,
    });
  });

  async function installed(source) {
    const cwd = scratch();
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    await output('npm', ['install', source], { cwd, env });
    await output('node_modules/.bin/v4l2d', ['capture', '/dev/video0', '--output', 'a.png'], { cwd, env });
    await assertPicture(join(cwd, 'a.png'));
    return cwd;
  }

  it("the README's npm start alone serves a camera and the web page on a fresh clone", () => {
    const start = /^npm start.*/.exec(blocksOf('README.md', 'sh')[0])[0].replace(':8080', ':0');
    return whileServing(start, { cwd: clone, env }, async ({ address, http }) => {
      assert.match(
        await output(process.execPath, ['dist/cli/main.js', 'devices', '--server', address], { cwd: clone }),
        /\/dev\/video0/,
      );
      assert.match(await (await fetch(`http://${http}/`)).text(), /<title>v4l2d/);
    });
  });

  it("the README's commands work as written", async () => {
    const [, install, capture, program, serve, grpcurl, failing, ...others] = blocksOf('README.md', 'sh');
    assert.deepEqual(others, []);
    const cwd = scratch();
    const shell = (command, where = cwd) => output('sh', ['-c', command], { cwd: where, env });
    await shell(install, clone);
    await shell(capture);
    await assertPicture(join(cwd, 'a.png'));
    await shell(program);
    assert.ok(statSync(join(cwd, 'out.mp4')).size > 1000);
    const reply = await whileServing(serve, { cwd, env }, ({ address }) =>
      shell(grpcurl.replace('127.0.0.1:50051', address)),
    );
    assert.equal((await sharp(Buffer.from(JSON.parse(reply).chunk.data, 'base64')).metadata()).format, 'jpeg');
    writeFileSync(join(cwd, 'rig.yaml'), blocksOf('README.md', 'yaml')[0]);
    assert.match((await run('sh', ['-c', failing], { cwd, env })).stderr, /No such device/);
  });

  it('the package installs from npm pack, with its schemas', async () => {
    await output('bash', ['-ec', pack], { cwd: reader, env: { ...env, CLONE: clone } });
    const packed = readdirSync(join(reader, 'vendor')).find((name) => name.endsWith('.tgz'));
    project = await installed(join(reader, 'vendor', packed));
    assert.ok(existsSync(join(project, 'node_modules/v4l2d/schema/rig.schema.json')));
  });

  it('the tutorial works as written with that package, and so do the commands of its CI job', async () => {
    const [install, firstRun, secondRun, ...others] = tutorialCommands;
    const [program, firstTest, secondTest, fix] = blocksOf('docs/tutorial.md', 'python');
    const [, , job, upload] = parse(blocksOf('docs/tutorial.md', 'yaml')[0]).jobs.test.steps;
    assert.deepEqual([others, job.run], [[], `${pack.split('\n')[0]}\n${install}${secondRun}`]);
    // Without the command that the README's test has installed.
    const own = Object.entries({ ...env, PATH: process.env.PATH }).filter(([name]) => !name.startsWith('V4L2D_'));
    const options = { cwd: reader, env: { ...Object.fromEntries(own), PIP_COMPILE: '0' } };
    const shell = (command, how = output) => how('bash', ['-ec', `. .venv/bin/activate\n${command}`], options);
    const save = (name, text) => writeFileSync(join(reader, name), text);

    await shell(install);
    assert.ok((await shell('realpath "$(command -v v4l2d)"')).includes('/.venv/lib/node_modules/v4l2d/'));
    save('scanner.py', program);
    save('test_scanner.py', firstTest);
    assert.match(await shell(firstRun), /= 1 passed in /);

    save('test_scanner.py', `${firstTest}\n\n${secondTest}`);
    const { stdout } = await shell(secondRun, run);
    assert.match(stdout, /cv2\.error[^]*= 1 failed, 1 passed in /);
    const alike = (text) => text.replace(/\d+\.\d+ s|python[\d.]*\[\d+\]/g, '');
    assert.ok(alike(stdout).includes(alike(blocksOf('docs/tutorial.md', 'text')[0])), stdout);
    const reports = join(reader, upload.with.path);
    assert.deepEqual(
      readdirSync(reports).map((name) => readReport(join(reports, name)).title),
      ['test_scanner.py::test_says_when_the_camera_will_not_start'],
    );

    save('scanner.py', program.replace(/camera\.read\(\)\n/, `$&${fix}`));
    assert.match(await shell(secondRun), /= 2 passed in /);
  });

  it('the package installs from a git URL', () => installed(`git+file://${clone}`));

  it('the examples in the README and the TypeScript page work with the installed package', async () => {
    const tool = (name, ...args) => output(join(root, 'node_modules/.bin', name), args, { cwd: project });
    writeFileSync(join(project, 'readme.js'), blocksOf('README.md', 'js')[0]);
    assert.match(await output(process.execPath, ['readme.js'], { cwd: project }), /^(\d+ 614400\n){3}$/);
    writeFileSync(join(project, 'example.test.js'), blocksOf('docs/typescript.md', 'js')[0]);
    assert.match(await tool('mocha', 'example.test.js'), /2 passing/);
    writeFileSync(join(project, 'using.ts'), blocksOf('docs/typescript.md', 'ts')[0]);
    const types = [
      '--typeRoots',
      join(root, 'node_modules/@types'),
      '--types',
      'node',
      '--lib',
      'es2023,esnext.disposable',
    ];
    await tool('tsc', '--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022', ...types, 'using.ts');
    assert.equal(await output(process.execPath, ['using.js'], { cwd: project }), '0\n1\n');
  });
});
