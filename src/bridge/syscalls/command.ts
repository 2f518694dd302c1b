// Starting a command under the supervisor. clients/linux/supervisor/main.c has the other side of the protocol.
import { spawn, type ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { getSystemErrorName } from 'node:util';

export const interceptions = ['auto', 'libc', 'syscalls'] as const;
export type Interception = (typeof interceptions)[number];

/** What a shell adds to the number of a signal that has killed a command. */
export const SIGNALLED = 128;

export interface Supervision {
  readonly supervisor: string;
  readonly mode: Interception;
  /** The bridge's, and its library as LD_PRELOAD names it. */
  readonly folder: string;
  readonly library: string;
}

export interface CommandOptions {
  readonly env: NodeJS.ProcessEnv;
  /** In a session and a process group of its own. */
  readonly detached: boolean;
  /** Without it, the command is our own child. */
  readonly supervision: Supervision | undefined;
}

/** A command that shares our stdin, stdout and stderr. */
export class RunningCommand {
  /** The status that a shell would give, or the name of the errno with which it could not be started. */
  readonly ended: Promise<number | string>;
  /** Known once the supervisor is ready. */
  readonly pid: Promise<number | undefined>;
  private readonly child: ChildProcess;

  /** With no `words`, the supervisor only traces the programs that ask it to, until SIGKILL. */
  constructor(words: readonly string[], { env, detached, supervision }: CommandOptions) {
    if (!supervision) {
      const [command = '', ...args] = words;
      this.child = spawn(command, args, { stdio: 'inherit', env, detached });
      this.pid = Promise.resolve(this.child.pid);
      this.ended = statusOf(this.child).catch(({ code }: NodeJS.ErrnoException) => code ?? 'EIO');
      return;
    }
    const { supervisor, mode, folder, library } = supervision;
    this.child = spawn(supervisor, [String(process.pid), mode, folder, library, ...words], {
      stdio: ['inherit', 'inherit', 'inherit', 'pipe'],
      env: {},
      detached,
    });
    const channel = (this.child.stdio[3] as Duplex).on('error', () => undefined);
    const entries = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}\0`));
    channel.write(`${entries.join('')}\0`);
    const lines = createInterface({ input: channel })[Symbol.asyncIterator]();
    const next = (): Promise<number | undefined> =>
      lines.next().then(
        ({ done, value }) => (done ? undefined : Number(value)),
        () => undefined,
      );
    this.pid = next();
    this.ended = Promise.all([statusOf(this.child), next()]).then(([status, errno]) =>
      errno === undefined ? status : getSystemErrorName(errno),
    );
  }

  /** Its process group, if it is `detached`. */
  get group(): number | undefined {
    return this.child.pid;
  }

  async kill(signal: NodeJS.Signals): Promise<void> {
    const pid = await this.pid;
    try {
      if (pid !== undefined && this.child.exitCode === null) process.kill(pid, signal);
    } catch {
      // It has just ended, or has become another user's.
    }
  }
}

function statusOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child.on('exit', (status, signal) => resolve(signal ? SIGNALLED + constants.signals[signal] : (status ?? 1)));
    child.on('error', reject);
  });
}
