import type { Command } from 'commander';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

export function register(program: Command): void {
  addRunningRigOptions(program.command('report').description('write what has happened in a rig as one HTML file'))
    .argument('[file]', 'where to write it', 'v4l2d-report.html')
    .option('--title <text>', "its heading, in place of the rig's name")
    .action((file: string, { title, ...options }: TargetOptions & { title?: string }) =>
      withRunningRig(options, (rig) => rig.report(file, { title })),
    );
}
