// The exported names of the Go client, with their types. The generated package follows the protocol.
import { join } from 'node:path';
import { output } from '../../support/programs.js';

export async function names(tree) {
  const packages = ['clients/go', 'clients/go/v4l2dtest'].map((folder) => join(tree, folder));
  return (await output('go', ['run', 'dump-go.go', ...packages], { cwd: import.meta.dirname })).trim().split('\n');
}
