// Each of these loads rig files with one client. For each file it gives the cards of its devices, or the error.
import { join } from 'node:path';
import { Client } from '../../dist/index.js';
import { inGo, inPython } from '../system/clients/toolchains.js';
import { output, scratch } from './programs.js';

let goProgram;
const parseLines = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

async function buildGoProgram() {
  const path = join(scratch(), 'loadrigs');
  await output('go', ['build', '-o', path, './internal/loadrigs'], inGo());
  return path;
}

export const loadRigs = {
  async TypeScript(address, paths) {
    const client = new Client(address);
    const cardsOf = async (rig) => (await rig.devices().finally(() => rig.delete())).map(({ card }) => card);
    const outcomes = [];
    for (const path of paths) outcomes.push(await client.loadRig(path).then(cardsOf, ({ message }) => message));
    client.close();
    return outcomes;
  },
  Python: async (address, paths) =>
    parseLines(await output('python', ['tests/load_rigs.py', ...paths], inPython({ V4L2D_SERVER: address }))),
  Go: async (address, paths) =>
    parseLines(await output(await (goProgram ??= buildGoProgram()), paths, inGo({ V4L2D_SERVER: address }))),
};
