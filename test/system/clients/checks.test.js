import assert from 'node:assert/strict';
import { join } from 'node:path';
import { output, root, run } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { inGo, inPython } from './toolchains.js';

/** The suites and the benchmark have programs of their own in both languages. */
const programs = [join(root, 'test'), join(root, 'bench')];

let vetting;
const vet = () => (vetting ??= run('go', ['vet', './...'], inGo()));

describe('the Python client', function () {
  this.timeout(600_000);
  // pip and mypy use one core, so Go compiles on the other.
  before(() => void vet().catch(() => {}));

  it('passes ruff', async () => {
    assert.match(
      await output('ruff', ['check', '--config', 'pyproject.toml', '.', ...programs], inPython()),
      /All checks passed/,
    );
    assert.match(
      await output('ruff', ['format', '--check', '--config', 'pyproject.toml', '.', ...programs], inPython()),
      /\d+ files already formatted/,
    );
  });

  it('passes mypy', async () => assert.match(await output('mypy', [], inPython()), /^Success/));

  it('passes its tests under xdist, on servers that its plugin starts', async () => {
    const report = await output('pytest', ['-q', '-n', '2', '-p', 'v4l2d.pytest_plugin'], inPython());
    assert.match(report, /^\d+ passed in /m);
  });
});

describe('the Go client', function () {
  this.timeout(600_000);
  const lab = useServer();

  it('passes gofmt and go vet, and is tidy', async () => {
    assert.equal(await output('gofmt', ['-d', '.', ...programs], inGo()), '');
    const { status, stderr } = await vet();
    assert.equal(status, 0, stderr);
    await output('go', ['vet', join(root, 'bench/peers/client.go')], inGo());
    assert.equal(await output('go', ['mod', 'tidy', '-diff'], inGo()), '');
  });

  it('passes its tests, and leaves no rig behind', async () => {
    assert.match(
      await output('go', ['test', '-vet=off', '-count=1', '.'], inGo({ V4L2D_SERVER: lab.address })),
      /^ok [^[]*$/,
    );
    assert.equal((await lab.client.rpc.lab.listRigs()).rigs.length, 1);
  });
});
