import { once } from 'node:events';
import type { Command } from 'commander';
import { RunningCommand } from '../../bridge/syscalls/command.js';
import { checkPlatform, supervisionOf, withBridge } from '../bridged-target.js';
import { rigEnd } from '../rig-end.js';
import { addTargetOptions, type TargetOptions } from '../target.js';

export function register(program: Command): void {
  addTargetOptions(
    program
      .command('env')
      .summary('print the variables that give a Linux program the nodes of a rig')
      .description(
        'print the variables that give a Linux program the nodes of a rig, as a line of JSON, ' +
          'and serve those nodes until standard input ends or the rig is deleted',
      ),
  ).action(async (options: TargetOptions) => {
    checkPlatform('env');
    // By way of the exit handlers, which remove the temporary folders.
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
    await withBridge(options, 'each program', async (target) => {
      const { rig, env } = target;
      // For the static, Go and musl programs that those programs start.
      const supervision = await supervisionOf('auto', target);
      const supervisor = supervision && new RunningCommand([], { env: {}, detached: false, supervision });
      await supervisor?.pid;
      const changed = Object.entries(env).filter(([name, value]) => value !== process.env[name]);
      process.stdout.write(`${JSON.stringify({ ...rig.env, ...Object.fromEntries(changed) })}\n`);
      const done = new AbortController();
      await Promise.race([once(process.stdin.resume(), 'end'), rigEnd(rig, done.signal)]);
      done.abort();
      process.stdin.destroy();
      await supervisor?.kill('SIGKILL');
      await supervisor?.ended;
    });
  });
}
