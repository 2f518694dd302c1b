// Each client rings the bell of the first device twice. It gives the count that the action returns, or the error.
import { join } from 'node:path';
import { Client } from '../../../../dist/index.js';
import { output } from '../../../support/programs.js';
import { inGo, inPython } from '../toolchains.js';

const program = (name) => join(import.meta.dirname, name);

export const ringWith = {
  TypeScript(address) {
    const client = new Client(address);
    return client
      .rig()
      .act('ring', { times: 2 })
      .then(
        ({ rings }) => String(rings),
        ({ message }) => message,
      )
      .finally(() => client.close());
  },
  Python: async (address) => (await output('python', [program('act.py')], inPython({ V4L2D_SERVER: address }))).trim(),
  Go: async (address) => (await output('go', ['run', program('act.go')], inGo({ V4L2D_SERVER: address }))).trim(),
};
