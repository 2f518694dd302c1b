// Clients and servers of different ages. Each pair must give what a release's own client gets from its own server.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { loadRigs } from '../../support/load-rigs.js';
import { importFrom } from '../../support/package.js';
import { output, root } from '../../support/programs.js';
import { builtRelease, releases, useReleasedServer } from '../../support/releases.js';
import { assertSendsFiles } from '../../support/sent-files.js';
import { useServer } from '../../support/server.js';
import { scenario } from '../clients/scenario.js';
import { inGo, inPython } from '../clients/toolchains.js';
import { writeRigFiles } from './files-by-path/files.js';
import { play } from './files-by-path/play.js';

const linesOf = async (printed) => (await printed).trim().split('\n');
const program = (name) => join(import.meta.dirname, 'files-by-path', name);

async function withClient(tree, address, use) {
  const client = new (await importFrom(tree, 'v4l2d/client')).Client(address);
  return use(client).finally(() => client.close());
}

const python = (tree, address, args) =>
  linesOf(output('python', args, inPython({ PYTHONPATH: join(tree, 'clients/python/src'), V4L2D_SERVER: address })));

const go = (tree, address, args) =>
  linesOf(output('go', ['run', ...args], { ...inGo({ V4L2D_SERVER: address }), cwd: join(tree, 'clients/go') }));

/** Each runs a program with the client in `tree`, against the server at `address`, and resolves to its lines. */
const clients = {
  TypeScript: {
    scenario: (tree, address) => withClient(tree, address, scenario),
    filesByPath: (tree, address, args) => withClient(tree, address, (client) => play(client, ...args)),
  },
  Python: {
    scenario: (tree, address) => python(tree, address, [join(tree, 'clients/python/tests/scenario.py')]),
    filesByPath: (tree, address, args) => python(tree, address, [program('play.py'), ...args]),
  },
  Go: {
    scenario: (tree, address) => go(tree, address, ['./internal/scenario']),
    filesByPath: (tree, address, args) => go(tree, address, [program('play.go'), ...args]),
  },
};

for (const release of releases) {
  describe(`release ${release.version} and this checkout`, function () {
    this.timeout(600_000);
    const released = useReleasedServer(release);
    const today = useServer();
    let expected;
    before(async () => (expected = await clients.TypeScript.scenario(builtRelease(release), released.address)));

    for (const [language, load] of Object.entries(loadRigs)) {
      it(`let today's ${language} client send the released server its files, however a rig is written`, () =>
        assertSendsFiles(load, released.address));
    }

    const pairs = [
      ['released', "today's", () => builtRelease(release), today],
      ["today's", 'released', () => root, released],
    ];
    for (const [clientAge, serverAge, treeOf, server] of pairs) {
      for (const [language, client] of Object.entries(clients)) {
        describe(`${clientAge} ${language} client, ${serverAge} server`, () => {
          it('gets the same errnos, timestamps and frames', async () =>
            assert.deepEqual(await client.scenario(treeOf(), server.address), expected));

          it('sends the profiles and footage that a rig names by path', async () => {
            const { args, lines } = writeRigFiles();
            assert.deepEqual(await client.filesByPath(treeOf(), server.address, args), lines);
          });
        });
      }
    }
  });
}
