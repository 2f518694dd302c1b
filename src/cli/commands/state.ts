import type { Command } from 'commander';
import { Priority } from '../../gen/v4l2d/v1/common.js';
import type { NodeState } from '../../gen/v4l2d/v1/lab.js';
import { typeName } from '../../protocol/buffer-type.js';
import { printJson, printLines } from '../output.js';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

export function register(program: Command): void {
  addRunningRigOptions(
    program.command('state').description('say who holds each handle, priority, queue and lock, and what has power'),
  )
    .option('--json', 'print JSON')
    .action(async (options: TargetOptions & { json?: true }) => {
      const state = await withRunningRig(options, (rig) => rig.state());
      if (options.json) printJson(state);
      else printLines([...state.nodes.flatMap(describe), ...state.unplugged.map((name) => `${name} is unplugged`)]);
    });
}

function describe({ node, device, registered, handles, locks, queues, entities }: NodeState): string[] {
  const details = [
    ...handles.map(({ id, label, priority, calls }) => {
      const facts = [priority ? Priority[priority] : '', calls.length > 0 ? `in ${calls.join(', ')}` : ''].filter(
        Boolean,
      );
      return `handle #${id}${label && ` ${label}`}: ${facts.join(', ') || 'open'}`;
    }),
    ...locks
      .filter(({ held }) => held)
      .map(
        ({ name, handle, call, waiting }) =>
          `${name} lock: held${handle ? ` by #${handle} in ${call}` : ''}, ${waiting} waiting`,
      ),
    ...queues
      .filter(({ buffers }) => buffers.length > 0)
      .map(({ type, owner, streaming, fileIo, failure, buffers }) => {
        const use = failure ? `failed (${failure})` : fileIo ? 'file I/O' : streaming ? 'streaming' : 'stopped';
        return `${typeName(type)} queue of #${owner}, ${use}: ${buffers.map(({ index, state }) => `${index} ${state}`).join(', ')}`;
      }),
    ...entities.map(({ id, name, useCount, powered, streaming }) => {
      const power = powered === undefined ? '' : powered ? ', powered' : ', off';
      return `entity ${id} ${JSON.stringify(name)}: use count ${useCount}${power}${streaming ? ', streaming' : ''}`;
    }),
  ];
  const head = `${node?.path ?? ''} (${device}${registered ? '' : ', unplugged'})${handles.length === 0 ? ': not open' : ''}`;
  return [head, ...details.map((line) => `  ${line}`)];
}
