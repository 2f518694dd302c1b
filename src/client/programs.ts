// Unmodified programs on a rig, by way of this package's own `v4l2d run` and `v4l2d env`.
import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { ErrnoError } from '../base/errors.js';

/** Longer than the time that `v4l2d run` gives a program between SIGTERM and SIGKILL. */
const PATIENCE_MS = 15_000;

/** The processes that serve one rig's nodes. Each ends by itself when the rig is deleted. */
export class Programs {
  private readonly running = new Set<ChildProcess>();

  /** `variables` gives what another process needs to reach the rig. */
  constructor(private readonly variables: () => Record<string, string>) {}

  spawn(command: string, args: readonly string[], { shell, ...options }: SpawnOptions): ChildProcess {
    if (Array.isArray(options.stdio) && (options.stdio.length > 3 || options.stdio.includes('ipc')))
      throw new ErrnoError('EINVAL', 'spawn passes on only stdin, stdout and stderr; for more, use programEnv');
    if (options.argv0 !== undefined) throw new ErrnoError('EINVAL', 'spawn cannot set argv0; for that, use programEnv');
    const words = shell ? [shell === true ? '/bin/sh' : shell, '-c', [command, ...args].join(' ')] : [command, ...args];
    return this.start(['run', '--end-with-rig', '--', ...words], options);
  }

  async environment(): Promise<Record<string, string>> {
    // In a session of its own, where a Ctrl-C that the test survives does not reach it.
    const child = this.start(['env'], { detached: true });
    const [stdin, stdout, stderr] = [child.stdin, child.stdout, child.stderr] as [Socket, Socket, Socket];
    const complaint = text(stderr);
    const line = await new Promise<string | undefined>((resolve, reject) => {
      createInterface({ input: stdout })
        .once('line', resolve)
        .once('close', () => resolve(undefined));
      child.once('error', reject);
    });
    if (line === undefined) throw new Error(`cannot give programs the rig's nodes: ${(await complaint).trim()}`);
    for (const handle of [child, stdin, stdout, stderr]) handle.unref();
    return { ...(process.env as Record<string, string>), ...(JSON.parse(line) as Record<string, string>) };
  }

  /** Waits for them all. The rig must have been deleted. */
  async ended(): Promise<void> {
    const impatience = setTimeout(() => this.running.forEach((child) => child.kill('SIGKILL')), PATIENCE_MS);
    await Promise.all([...this.running].map((child) => new Promise((resolve) => child.once('exit', resolve))));
    clearTimeout(impatience);
  }

  private start(args: string[], options: SpawnOptions): ChildProcess {
    const cli = fileURLToPath(new URL('../cli/main.js', import.meta.url));
    // `run` needs PATH for the compiler, and its own settings, even where the program is to have little else.
    const own = Object.entries(process.env).filter(([name]) => name === 'PATH' || name.startsWith('V4L2D_'));
    const env = { ...Object.fromEntries(own), ...(options.env ?? process.env), ...this.variables() };
    const child = spawn(process.execPath, [cli, ...args], { ...options, env });
    if (child.pid !== undefined) this.running.add(child.once('exit', () => this.running.delete(child)));
    return child;
  }
}
