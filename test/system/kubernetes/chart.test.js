import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { limitNames } from '../../../dist/core/limits.js';
import { needs, output, root, run, scratch } from '../../support/programs.js';
import { chart, everything } from './release.js';

const template = (...args) => run('helm', ['template', 'cams', chart, '--kube-version', '1.34.0', ...args]);

async function rendered(...args) {
  const { status, stdout, stderr } = await template(...args);
  assert.equal(status, 0, stderr);
  return parseAllDocuments(stdout).map((document) => document.toJS());
}

async function serverEnv(...args) {
  const { spec } = (await rendered(...args)).find(({ kind }) => kind === 'StatefulSet');
  return Object.fromEntries(spec.template.spec.containers[0].env.map(({ name, value }) => [name, value]));
}

describe('the chart', () => {
  needs({ conda: ['kubernetes-helm', 'shellcheck'] });

  it('passes helm lint --strict, by default and with every option on', async () => {
    for (const values of [[], everything])
      assert.doesNotMatch(await output('helm', ['lint', '--strict', chart, ...values]), /WARNING|ERROR/);
  });

  it('has every option on in everything.yaml', () => {
    const [defaults, all] = [join(chart, 'values.yaml'), everything[1]].map((file) =>
      parse(readFileSync(file, 'utf8')),
    );
    const options = Object.keys(defaults).filter((key) => defaults[key]?.enabled === false);
    assert.deepEqual(
      options.filter((key) => all[key]?.enabled),
      options,
    );
    assert.ok(options.length > 0);
  });

  it("has the package's version", () => {
    const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    assert.equal(parse(readFileSync(join(chart, 'Chart.yaml'), 'utf8')).appVersion, version);
  });

  it("takes every limit of the server, under its flag's variable", async () => {
    const env = await serverEnv('--set', limitNames.map((name) => `limits.${name}=7`).join());
    const help = await output(process.execPath, [join(root, 'dist/cli/main.js'), 'serve', '--help']);
    assert.deepEqual(
      Object.keys(env)
        .filter((name) => env[name] === '7')
        .sort(),
      help.match(/V4L2D_MAX_\w+/g).sort(),
    );
  });

  for (const [memory, buffers, cache] of [
    ['1Gi', 2 ** 29, 128],
    ['1.5Gi', 3 * 2 ** 28, 192],
    ['8G', 4e9, 953],
    ['536870912', 2 ** 28, 64],
  ]) {
    it(`fits the server into a memory limit of ${memory}`, async () => {
      const env = await serverEnv('--set', `resources.limits.memory=${memory}`);
      assert.deepEqual([env.V4L2D_MAX_MEMORY, env.V4L2D_PICTURE_CACHE_MB], [String(buffers), String(cache)]);
    });
  }

  it('takes a rig as the text of a file', async () => {
    const file = join(scratch(), 'rig.yaml');
    const text = '# Costs $5, "quoted" {{ braces }}\r\ndevices:\r\n  - profile: minimal\r\n';
    writeFileSync(file, text);
    const { data } = (await rendered('--set-file', `rig=${file}`)).find(({ kind }) => kind === 'ConfigMap');
    assert.equal(data['rig.yaml'], text);
  });

  for (const [values, message] of [
    ['limits.memory=900Mi', /resources.limits.memory \(1024 Mi\) must hold the buffers \(limits.memory, 900 Mi\)/],
    ['resources.limits.memory=256Mi', /must hold the buffers/],
    ['resources.limits.memory=1GB', /resources.limits.memory/],
    ['replicas=3', /'replicas' not allowed/],
    ['limits.rig=3', /'rig'/],
    ['auth.enabled=true', /auth.existingSecret/],
    ['tls.mutual=true', /tls.clientSecret/],
    ['footage.enabled=true', /footage.volume/],
    ['profiles.a/b.driver=minimal', /a\/b/],
  ]) {
    it(`refuses ${values}`, async () => {
      const { status, stderr } = await template('--set', values);
      assert.equal(status, 1);
      assert.match(stderr, message);
    });
  }

  it('has scripts that pass shellcheck', async () => {
    assert.equal(
      await output(
        'shellcheck',
        [
          'container/copy-bridge.sh',
          'test/cluster/init.sh',
          'scripts/lint.sh',
          '.ci/run',
          ...['run', 'v4l-utils', 'with-formats'].map((name) => `test/kernel/${name}`),
        ],
        { cwd: root },
      ),
      '',
    );
  });
});
