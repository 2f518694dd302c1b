import type { Command } from 'commander';
import type { TraceEntry } from '../../gen/v4l2d/v1/lab.js';
import { count } from '../arguments.js';
import { printJson, printLines } from '../output.js';
import { addRunningRigOptions, untilInterrupted, withRunningRig, type TargetOptions } from '../target.js';

interface Options extends TargetOptions {
  debug?: number;
  follow: boolean;
  json?: true;
}

export function register(program: Command): void {
  addRunningRigOptions(
    program.command('trace').description('print the calls that a rig remembers, and follow new ones'),
  )
    .argument('[node]', 'only the calls on this node')
    .option(
      '--debug <bits>',
      'first set dev_debug: 0x01 ioctls, 0x02 arguments, 0x04 files, 0x08 streaming, 0x10 polls',
      count,
    )
    .option('--no-follow', 'stop after the remembered calls')
    .option('--json', 'print one JSON object a line')
    .action((node: string | undefined, options: Options) =>
      withRunningRig(options, async (rig) => {
        const signal = untilInterrupted();
        if (options.debug !== undefined) await rig.setDebug(options.debug, node);
        try {
          for await (const entry of options.follow ? rig.watchTrace({ signal }) : await rig.trace()) {
            if (node && entry.path !== node) continue;
            if (options.json) printJson(entry, 0);
            else printLines([describe(entry)]);
          }
        } catch (error) {
          if (!signal.aborted) throw error;
        }
      }),
    );
}

function describe({
  startedNs,
  path,
  handle,
  label,
  call,
  argument,
  result,
  errno,
  error,
  lock,
  lockWaitNs,
}: TraceEntry): string {
  const words = [(Number(startedNs) / 1e9).toFixed(6), path, `#${handle}${label && ` ${label}`}`, call];
  if (argument.length > 2) words.push(argument);
  words.push('=', errno ? `${errno} (${error})` : result.length > 2 ? result : 'ok');
  if (lock)
    words.push(`[${lock} lock${lockWaitNs > 0n ? `, waited ${(Number(lockWaitNs) / 1e6).toFixed(1)} ms` : ''}]`);
  return words.join(' ');
}
