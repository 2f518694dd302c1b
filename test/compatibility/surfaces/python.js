// The public names of the Python client.
import { join } from 'node:path';
import { output } from '../../support/programs.js';
import { inPython } from '../../system/clients/toolchains.js';

export async function names(tree) {
  const options = inPython({ PYTHONPATH: join(tree, 'clients/python/src') });
  return (await output('python', [join(import.meta.dirname, 'dump_python.py')], options)).trim().split('\n');
}
