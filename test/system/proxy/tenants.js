// One program in each client, and one under `v4l2d run`. Each makes tenants/rig.yaml and prints `rig TOKEN`. Then each
// line of its input starts a task, which may print lines of its own, and ends with `done NAME RESULT` or
// `failed NAME MESSAGE`. At the end of its input it closes its client.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { cli, output, scratch } from '../../support/programs.js';
import { until } from '../../support/server.js';
import { inGo, inPython, userEnvironment } from '../clients/toolchains.js';

const file = (name) => join(import.meta.dirname, 'tenants', name);
const [rigFile, goProgram] = [file('rig.yaml'), join(scratch(), 'tenant')];

const commands = {
  TypeScript: (env) => [process.execPath, [file('tenant.js'), rigFile], { env: userEnvironment(env) }],
  Python: (env) => ['python', [file('tenant.py'), rigFile], inPython(env)],
  Go: (env) => [goProgram, [rigFile], inGo(env)],
  run: (env) => [
    process.execPath,
    [cli, 'run', '--rig', rigFile, '--', 'sh', file('tenant.sh')],
    { env: userEnvironment(env) },
  ],
};

export const CLIENTS = ['TypeScript', 'Python', 'Go'];

export async function buildTenants() {
  await output('go', ['build', '-o', goProgram, file('tenant.go')], inGo());
  inPython();
}

export class Tenant {
  #lines = [];
  #counts = new Map();
  #child;
  #exited;

  static async start(name, address, env = {}) {
    const tenant = new Tenant();
    const [command, args, options] = commands[name]({ V4L2D_SERVER: address, ...env });
    tenant.name = name;
    tenant.#child = spawn(command, args, { ...options, detached: true, stdio: ['pipe', 'pipe', 'inherit'] });
    tenant.#exited = once(tenant.#child, 'exit');
    tenant.#child.stdin.on('error', () => {});
    createInterface({ input: tenant.#child.stdout }).on('line', (line) => {
      const [word] = line.split(' ');
      tenant.#lines.push(line);
      tenant.#counts.set(word, tenant.count(word) + 1);
    });
    tenant.token = await until(() => tenant.printed('rig')[0], 60_000);
    return tenant;
  }

  /** How many lines start with this word. */
  count(word) {
    return this.#counts.get(word) ?? 0;
  }

  /** The rest of each line that starts with these words. */
  printed(start) {
    return this.#lines.flatMap((line) => (`${line} `.startsWith(`${start} `) ? line.slice(start.length + 1) : []));
  }

  /** Starts a task, and gives a function that waits for its end: its result, or `failed: MESSAGE`. */
  begin(task, argument = '') {
    const from = this.#lines.length;
    this.#child.stdin.write(`${task} ${argument}`.trim().concat('\n'));
    const end = new RegExp(`^(done|failed) ${task}\\b ?(.*)`);
    return async (milliseconds = 30_000) => {
      const find = () => this.#lines.slice(from).find((line) => end.test(line));
      const line = await until(find, milliseconds).catch(() => `failed ${task} ${this.name} never ended it`);
      const [, how, rest] = end.exec(line);
      return how === 'done' ? rest : `failed: ${rest}`;
    };
  }

  perform(task, argument) {
    return this.begin(task, argument)();
  }

  async finish() {
    this.#child.stdin.end();
    return (await this.#exited)[0];
  }

  /** Kills it with all that it has started. */
  async kill() {
    try {
      process.kill(-this.#child.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
    await this.#exited;
  }
}
