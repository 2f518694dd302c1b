import type { Command } from 'commander';
import { NodeDirection, NodeType, type DeviceInfo } from '../../gen/v4l2d/v1/file.js';
import { Capability } from '../../uapi/videodev.js';
import { columns, printJson, printLines } from '../output.js';
import { addTargetOptions, withTarget, type TargetOptions } from '../target.js';

/** Every node has these, or so many do that they say nothing. */
const UNREMARKABLE = Capability.EXT_PIX_FORMAT | Capability.STREAMING | Capability.READWRITE;

export function register(program: Command): void {
  addTargetOptions(program.command('devices').description('list the devices of a rig, with their nodes'))
    .option('--json', 'print JSON')
    .action(async (options: TargetOptions & { json?: true }) => {
      const devices = await withTarget(options, ({ rig }) => rig.devices());
      if (options.json) printJson(devices.map(withNames));
      else printLines(devices.length > 0 ? devices.flatMap(describe) : ['The rig has no devices.']);
    });
}

function withNames(device: DeviceInfo): object {
  const nodes = device.nodes.map((node) => ({
    ...node,
    type: NodeType[node.type].toLowerCase(),
    direction: NodeDirection[node.direction].toLowerCase(),
  }));
  return { ...device, nodes };
}

function describe({ name, card, busInfo, suspended, nodes }: DeviceInfo): string[] {
  const rows = nodes.map((node) => {
    const abilities = Object.entries(Capability).filter(([, bit]) => node.capabilities & bit & ~UNREMARKABLE);
    const what = abilities.map(([ability]) => ability.toLowerCase().replaceAll('_', ' ')).join(', ');
    return [`  ${node.path}`, what || NodeType[node.type].toLowerCase(), node.name === card ? '' : node.name];
  });
  return [`${name}: ${card} (${busInfo})${suspended ? ', suspended' : ''}`, ...columns(rows)];
}
