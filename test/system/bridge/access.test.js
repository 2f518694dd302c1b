import assert from 'node:assert/strict';
import { basename, dirname } from 'node:path';
import { startServer } from '../../../dist/index.js';
import { makeAuthority } from '../../support/certificates.js';
import { cli, needs, v4l2d } from '../../support/programs.js';

describe('a command under `v4l2d run`', () => {
  needs({ apt: ['gcc', 'libc6-dev'] });
  const child = [
    '--profile',
    'minimal',
    '--',
    'sh',
    '-c',
    'cd / && test -c /dev/video0 && "$@" devices',
    'sh',
    process.execPath,
    cli,
  ];

  it('inherits the rig, the token and the TLS files, in any folder', async () => {
    const authority = await makeAuthority();
    const { certFile: cert, keyFile: key } = await authority.issue();
    const server = await startServer({ labToken: 'secret', tls: { cert, key, clientCa: authority.caFile } });
    const flags = [
      '--server',
      server.address,
      '--token',
      'secret',
      '--tls-ca',
      authority.caFile,
      '--tls-cert',
      basename(cert),
      '--tls-key',
      basename(key),
    ];
    const { stdout, stderr } = await v4l2d(['run', ...flags, ...child], { cwd: dirname(cert) }).finally(() =>
      server.close(),
    );
    assert.match(stdout, /^minimal: /, stderr);
  });

  it('reaches a private server although the variables ask for TLS', async () => {
    const { stdout, stderr } = await v4l2d(['run', ...child], {
      env: { ...process.env, V4L2D_TLS: '1', V4L2D_TLS_CA: '/missing' },
    });
    assert.match(stdout, /^minimal: /, stderr);
  });
});
