import type { Command } from 'commander';
import type { Rig } from '../../client/rig.js';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

export function register(program: Command): void {
  addRunningRigOptions(program.command('report').description('write what has happened in a rig as one HTML file'))
    .argument('[file]', 'where to write it; - is standard output', 'v4l2d-report.html')
    .option('--title <text>', "its heading, in place of the rig's name")
    .action((file: string, { title, ...options }: TargetOptions & { title?: string }) =>
      withRunningRig(options, (rig) => (file === '-' ? print(rig, title) : rig.report(file, { title }))),
    );
}

async function print({ endpoint, token }: Rig, title: string | undefined): Promise<void> {
  for await (const { data } of endpoint.lab.getReport({ rig: token, title })) process.stdout.write(data);
}
