import { spawn, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import type { Command } from 'commander';
import { Bridge } from '../../bridge/bridge.js';
import { whyUnreachable } from '../../bridge/executable.js';
import { printable } from '../output.js';
import { addTargetOptions, childEnvironment, withTarget, type TargetOptions } from '../target.js';

const FROM_KEYBOARD: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const PASSED_ON: NodeJS.Signals[] = [...FROM_KEYBOARD, 'SIGTERM', 'SIGHUP', 'SIGUSR2'];

/** A shell's statuses. */
const CANNOT_START = 126;
const NOT_FOUND = 127;
const SIGNALLED = 128;

export function register(program: Command): void {
  addTargetOptions(program.command('run').description('run an unmodified Linux program with the nodes of a rig'))
    .argument('<command>', 'the program')
    .argument('[args...]', 'its arguments')
    .passThroughOptions()
    .action(async (command: string, args: string[], options: TargetOptions) => {
      if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) {
        throw new Error('run needs Linux on x86-64 or arm64; elsewhere, use it in a container');
      }
      const problem = whyUnreachable(command);
      if (problem) warn(`${command} ${problem}. It will not see the rig's nodes.`);
      let child: ChildProcess | undefined;
      handleSignals(() => child);
      process.exitCode = await withTarget(options, async ({ client, rig, readLocally }) => {
        const bridge = await Bridge.start(rig, readLocally);
        try {
          child = spawn(command, args, {
            stdio: 'inherit',
            env: await bridge.environment(childEnvironment(options, rig)),
          });
          return await statusOf(child);
        } finally {
          child = undefined;
          await bridge.close();
          if (bridge.hasLostServer) {
            warn(`lost the server at ${rig.address}, so ${command} saw its devices unplugged`);
            // Asking a silent host to delete the rig would only wait.
            client.close();
          }
        }
      });
    });
}

/** While the command runs, it gets our signals. Before and after, they end us by way of the exit handlers. */
function handleSignals(command: () => ChildProcess | undefined): void {
  for (const signal of PASSED_ON) {
    process.on(signal, () => {
      const child = command();
      if (!child) process.exit(SIGNALLED + constants.signals[signal]);
      // A second Ctrl-C means "stop now" to many programs, and they have had the terminal's.
      if (!FROM_KEYBOARD.includes(signal) || !isInForeground()) child.kill(signal);
    });
  }
}

/** Resolves to the status that a shell would give. */
function statusOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve) => {
    child.on('exit', (status, signal) => resolve(signal ? SIGNALLED + constants.signals[signal] : (status ?? 1)));
    child.on('error', ({ code }: NodeJS.ErrnoException) => {
      if (child.pid !== undefined) return;
      warn(`${child.spawnfile}: ${code === 'ENOENT' ? 'command not found' : `cannot be started (${code})`}`);
      resolve(code === 'ENOENT' ? NOT_FOUND : CANNOT_START);
    });
  });
}

function isInForeground(): boolean {
  const stat = readFileSync('/proc/self/stat', 'utf8');
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group === foregroundGroup;
}

function warn(message: string): void {
  process.stderr.write(`v4l2d: ${printable(message)}\n`);
}
