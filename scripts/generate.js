// Generates the TypeScript, Python and Go stubs from proto/. It needs Go and Python 3.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { root, scratch } from '../test/support/programs.js';
import { pythonTools } from './python.js';

const PYTHON = 'clients/python/src';
const PYTHON_TABLES = `${PYTHON}/v4l2d/_tables.py`;
const GO_TABLES = 'clients/go/tables.go';
const OUTPUTS = ['src/gen', `${PYTHON}/v4l2d/v1`, PYTHON_TABLES, 'clients/go/pb', GO_TABLES];

/** Writes every output under a new folder, and returns that. */
export function generate() {
  const out = scratch();
  const env = {
    ...process.env,
    PATH: [join(root, 'node_modules/.bin'), pythonTools(), process.env.PATH].join(delimiter),
  };
  const run = (command, args, input) =>
    execFileSync(command, args, { cwd: root, env, input, stdio: ['pipe', 'pipe', 2] });

  run('buf', ['generate', '--output', out]);

  mkdirSync(join(out, PYTHON), { recursive: true });
  const targets = ['python', 'grpc_python', 'mypy', 'mypy_grpc'].map(
    (plugin) => `--${plugin}_out=${plugin.startsWith('mypy') ? 'quiet:' : ''}${join(out, PYTHON)}`,
  );
  run('python', [
    '-m',
    'grpc_tools.protoc',
    '-Iproto',
    ...targets,
    ...filesOf(root, 'proto').filter((file) => file.endsWith('.proto')),
  ]);
  writeFileSync(
    join(out, PYTHON, 'v4l2d/v1/__init__.py'),
    '"""The messages and stubs of the protocol, generated from proto/."""\n',
  );

  const tables = JSON.parse(run('tsx', ['scripts/client-tables.js']));
  writeFileSync(join(out, PYTHON_TABLES), tables.python);
  writeFileSync(join(out, GO_TABLES), run('gofmt', [], tables.go));
  return out;
}

/** A line for each generated file that `checkout` has wrong, lacks or should not have. */
export function differences(fresh, checkout) {
  const files = new Set([fresh, checkout].flatMap((base) => OUTPUTS.flatMap((output) => filesOf(base, output))));
  return [...files].sort().flatMap((file) => {
    const [wanted, found] = [join(fresh, file), join(checkout, file)];
    if (!existsSync(found)) return `${file} is missing`;
    if (!existsSync(wanted)) return `${file} is no longer generated`;
    return readFileSync(wanted).equals(readFileSync(found)) ? [] : `${file} is out of date`;
  });
}

function filesOf(base, path) {
  const start = join(base, path);
  if (!existsSync(start)) return [];
  if (statSync(start).isFile()) return [path];
  return readdirSync(start, { recursive: true })
    .map((name) => join(start, name))
    .filter((file) => statSync(file).isFile() && !file.includes('__pycache__'))
    .map((file) => relative(base, file));
}

if (process.argv[1] === import.meta.filename) {
  const fresh = generate();
  for (const output of OUTPUTS) {
    rmSync(join(root, output), { recursive: true, force: true });
    cpSync(join(fresh, output), join(root, output), { recursive: true });
  }
}
