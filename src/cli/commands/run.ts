import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { Option, type Command } from 'commander';
import { setHeapGrowth, wantedHeapGrowth } from '../../base/large-buffers.js';
import { canTrace } from '../../bridge/syscalls/build.js';
import { interceptions, RunningCommand, SIGNALLED, type Interception } from '../../bridge/syscalls/command.js';
import { checkPlatform, supervisionOf, withBridge, type BridgedTarget } from '../bridged-target.js';
import { warn } from '../output.js';
import { endGroupWithRig } from '../process-group.js';
import { RunReport } from '../run-report.js';
import { addTargetOptions, type TargetOptions } from '../target.js';

interface RunOptions extends TargetOptions {
  endWithRig?: boolean;
  intercept: Interception;
  report?: string;
}

const FROM_TERMINAL: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT', 'SIGWINCH'];
const PASSED_ON: NodeJS.Signals[] = [...FROM_TERMINAL, 'SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'];

/** A shell's statuses. */
const CANNOT_START = 126;
const NOT_FOUND = 127;

export function register(program: Command): void {
  addTargetOptions(program.command('run').description('run an unmodified Linux program with the nodes of a rig'))
    .addOption(
      new Option('--intercept <way>', 'where calls are caught; auto chooses for each program')
        .choices(interceptions)
        .default('auto')
        .env('V4L2D_INTERCEPT'),
    )
    .option('--end-with-rig', 'end the command and its process group when the rig is deleted, or run is killed')
    .option('--report <file>', 'when the command has ended, write what happened in the rig as one HTML file')
    .argument('<command>', 'the program')
    .argument('[args...]', 'its arguments')
    .passThroughOptions()
    .action(async (command: string, args: string[], options: RunOptions) => {
      checkPlatform('run');
      if (options.intercept === 'syscalls' && !canTrace) throw new Error('--intercept syscalls needs x86-64');
      const { endWithRig: detached = false } = options;
      let running: RunningCommand | undefined;
      handleSignals(() => running, detached);
      options.program = `v4l2d run ${basename(command)}`;
      // Not sooner: V8 would refuse the code that bundled.ts keeps, if its flags had changed by then.
      setInterval(() => setHeapGrowth(wantedHeapGrowth()), 1000).unref();
      const report = options.report === undefined ? undefined : await RunReport.at(options.report, command);
      const run = async (target: BridgedTarget): Promise<number> => {
        const { rig, env } = target;
        const supervision = await supervisionOf(options.intercept, target);
        running = new RunningCommand([command, ...args], { env, detached, supervision });
        const sweep = detached && running.group !== undefined ? endGroupWithRig(running.group, rig) : undefined;
        const status = await running.ended;
        running = undefined;
        sweep?.();
        report?.ended(status);
        if (typeof status === 'number') return status;
        warn(`${command}: ${status === 'ENOENT' ? 'command not found' : `cannot be started (${status})`}`);
        return status === 'ENOENT' ? NOT_FOUND : CANNOT_START;
      };
      const status = await withBridge(options, command, run, report?.write);
      process.exitCode = status || (report?.isMissing ? 1 : 0);
    });
}

/** While the command runs, it gets our signals. Before and after, they end us by way of the exit handlers. */
function handleSignals(command: () => RunningCommand | undefined, detached: boolean): void {
  for (const signal of PASSED_ON) {
    process.on(signal, () => {
      const running = command();
      if (!running && signal !== 'SIGWINCH') process.exit(SIGNALLED + constants.signals[signal]);
      // A second Ctrl-C means "stop now" to many programs, and they have had the terminal's.
      if (detached || !FROM_TERMINAL.includes(signal) || !isInForeground()) void running?.kill(signal);
    });
  }
}

function isInForeground(): boolean {
  const stat = readFileSync('/proc/self/stat', 'utf8');
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group === foregroundGroup;
}
