import assert from 'node:assert/strict';
import { join } from 'node:path';
import { makeAuthority } from '../../support/certificates.js';
import { output, run, scratch } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { scenario } from './scenario.js';
import { inGo, inPython } from './toolchains.js';

describe('one scenario in each client', function () {
  this.timeout(600_000);
  const goProgram = join(scratch(), 'scenario');
  const clients = {
    Python: (env) => run('python', ['tests/scenario.py'], inPython(env)),
    Go: (env) => run(goProgram, [], inGo(env)),
  };
  let authority, serverIdentity, identity, expected;

  before(async () => {
    await output('go', ['build', '-o', goProgram, './internal/scenario'], inGo());
    authority = await makeAuthority();
    [serverIdentity, identity] = [await authority.issue(['cameras.test']), await authority.issue()];
  });
  const plain = useServer();
  const guarded = useServer(() => ({
    deviceToken: 'for-devices',
    labToken: 'for-the-lab',
    tls: { cert: serverIdentity.certFile, key: serverIdentity.keyFile, clientCa: authority.caFile },
  }));
  // It sends clients to another server, which then says that the rig is not its own.
  const misleading = useServer(() => ({ advertise: plain.address }));
  before(async () => (expected = await scenario(plain.client)));

  it('goes as it should in TypeScript', () => {
    assert.deepEqual(
      expected.map((line) => line.replace(/^(frame \d+) .*/, '$1')),
      [
        ...['viewer S_FMT EBUSY', 'start ENOSPC', 'start ok', 'frame 0', 'frame 1', 'frame 2'],
        ...['viewer S_CTRL EBUSY', 'viewer S_CTRL ok', 'frame 4', 'frame 5'],
        ...['frames ENODEV', 'viewer G_FMT ENODEV', 'close ok'],
      ],
    );
    assert.equal(new Set(expected.join().match(/[0-9a-f]{64}/g)).size, 5);
  });

  for (const [language, play] of Object.entries(clients)) {
    const passes = async (env) =>
      assert.deepEqual(await play(env), { status: 0, stdout: `${expected.join('\n')}\n`, stderr: '' });
    const fails = async (env, message) => {
      const { status, stdout, stderr } = await play(env);
      assert.deepEqual([status, stdout], [1, '']);
      assert.match(stderr, message);
    };

    it(`gives the same errnos, timestamps and frame hashes in ${language}`, () =>
      passes({ V4L2D_SERVER: plain.address }));

    it(`needs the lab token and a client certificate in ${language}, where the server asks`, async () => {
      const env = {
        V4L2D_SERVER: guarded.address,
        V4L2D_TOKEN: 'for-the-lab\r\n',
        V4L2D_TLS_CA: authority.caFile,
        V4L2D_TLS_CERT: identity.certFile,
        V4L2D_TLS_KEY: identity.keyFile,
        V4L2D_TLS_SERVER_NAME: 'cameras.test',
      };
      await passes(env);
      await fails({ ...env, V4L2D_TOKEN: 'for-devices' }, /need the lab token/);
      await fails({ ...env, V4L2D_TLS_CA: '' }, /certificate.verify.failed|unknown authority/i);
      await fails({ ...env, V4L2D_TLS: '0' }, /cannot reach|Unavailable/);
    });

    it(`follows a replica's address in ${language}, unless told not to`, async () => {
      await fails({ V4L2D_SERVER: misleading.address }, /EBADF|ENOENT/);
      await passes({ V4L2D_SERVER: misleading.address, V4L2D_NO_FOLLOW: '1' });
    });
  }
});
