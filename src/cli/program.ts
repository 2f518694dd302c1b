import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { describeFailure } from './failure.js';

type Loader = () => Promise<{ register(program: Command): void }>;

const lab: Loader = () => import('./commands/lab.js');

/** In the order of the help. Only the one that is asked for is loaded. */
const commands: Record<string, Loader> = {
  serve: () => import('./commands/serve.js'),
  devices: () => import('./commands/devices.js'),
  capture: () => import('./commands/capture.js'),
  run: () => import('./commands/run.js'),
  env: () => import('./commands/env.js'),
  graph: () => import('./commands/graph.js'),
  check: () => import('./commands/check.js'),
  verify: () => import('./commands/verify.js'),
  clone: () => import('./commands/clone.js'),
  load: () => import('./commands/load.js'),
  act: () => import('./commands/act.js'),
  show: () => import('./commands/show.js'),
  fault: () => import('./commands/fault.js'),
  unplug: lab,
  plug: lab,
  suspend: lab,
  resume: lab,
  trigger: lab,
  signal: lab,
  bind: lab,
  unbind: lab,
  activate: lab,
  deactivate: lab,
  advance: lab,
  trace: () => import('./commands/trace.js'),
  state: () => import('./commands/state.js'),
  report: () => import('./commands/report.js'),
};

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
  version: string;
  description: string;
};

/** Runs the command line. */
export async function main(): Promise<void> {
  // A reader such as `head` may stop listening. That is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    process.exit();
  });

  try {
    const program = new Command('v4l2d')
      .description(description)
      .version(version)
      .enablePositionalOptions()
      .exitOverride();
    const asked = Object.entries(commands).find(([name]) => name === process.argv[2])?.[1];
    for (const load of asked ? [asked] : new Set(Object.values(commands))) (await load()).register(program);
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else {
      const { message, status } = describeFailure(error);
      process.stderr.write(`${message}\n`);
      process.exitCode = status;
    }
  }
}
