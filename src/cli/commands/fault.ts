import type { Command } from 'commander';
import type { FaultInfo } from '../../gen/v4l2d/v1/lab.js';
import { faultOfWords } from '../../protocol/fault-text.js';
import { count } from '../arguments.js';
import { UsageError } from '../failure.js';
import { columns, printJson, printLines } from '../output.js';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

const EXAMPLES = `
Examples:
  v4l2d fault add ioctl=STREAMON errno=ENOSPC times=1
  v4l2d fault add --device front '{ frame: drop, probability: 0.1 }'
  v4l2d fault add ioctl=S_FMT errno=EINVAL when.size=640x480
  v4l2d fault list
  v4l2d fault remove 1`;

export function register(program: Command): void {
  const fault = program.command('fault').description('set, list and remove faults').addHelpText('after', EXAMPLES);

  addRunningRigOptions(fault.command('add').description('set a fault, and print it with its id'))
    .argument('<fault...>', 'key=value pairs, or one YAML or JSON object, as in a rig file')
    .option('--device <device>', "a device's name or one of its nodes (default: the first)")
    .action(async (words: string[], options: TargetOptions & { device?: string }) => {
      const text = faultOfWords(words);
      printLines(table([await withRunningRig(options, (rig) => rig.addFault(text, options.device))]));
    });

  addRunningRigOptions(fault.command('list', { isDefault: true }).description('list the faults, with their hits'))
    .option('--json', 'print JSON')
    .action(async (options: TargetOptions & { json?: true }) => {
      const faults = await withRunningRig(options, (rig) => rig.faults());
      if (options.json) printJson(faults.map((each) => ({ ...each, fault: JSON.parse(each.fault) as unknown })));
      else printLines(faults.length > 0 ? table(faults) : ['The rig has no faults.']);
    });

  addRunningRigOptions(fault.command('remove').description('remove a fault'))
    .argument('[id]', 'as the list gives it', count)
    .option('--all', 'remove every fault')
    .action((id: number | undefined, options: TargetOptions & { all?: true }) => {
      if (!id === !options.all) throw new UsageError('give the id of a fault, or --all');
      return withRunningRig(options, (rig) => rig.removeFault(id));
    });
}

function table(faults: readonly FaultInfo[]): string[] {
  const rows = faults.map(({ id, device, hits, spent, fault }) => [
    String(id),
    device,
    `${hits}${spent ? ' (spent)' : ''}`,
    fault,
  ]);
  return columns([['ID', 'DEVICE', 'HITS', 'FAULT'], ...rows]);
}
