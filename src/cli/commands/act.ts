import type { Command } from 'commander';
import { quote } from '../../base/errors.js';
import type { ActionDescription } from '../../client/rig.js';
import { UsageError } from '../failure.js';
import { columns, printJson, printLines } from '../output.js';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

const EXAMPLES = `
Examples:
  v4l2d act
  v4l2d act signal mode=1280x720p60 --device hdmi
  v4l2d act trigger frames=3`;

/** The most choices of an argument that the list spells out. */
const MAX_CHOICES = 4;

interface ArgumentsSchema {
  properties?: Record<string, { type?: unknown; enum?: unknown[] }>;
  required?: string[];
}

export function register(program: Command): void {
  addRunningRigOptions(program.command('act').description("run one of a device's actions, or list them"))
    .argument('[name]', 'the action (default: list them)')
    .argument('[arguments...]', 'key=value pairs; a value in { } or [ ] is YAML or JSON')
    .option('--device <device>', "a device's name or one of its nodes (default: the first)")
    .option('--json', 'list the actions as JSON, with their schemas')
    .addHelpText('after', EXAMPLES)
    .action(
      async (name: string | undefined, pairs: string[], options: TargetOptions & { device?: string; json?: true }) => {
        if (name === undefined) {
          const actions = await withRunningRig(options, (rig) => rig.actions(options.device));
          if (options.json) printJson(actions);
          else printLines(columns([['ACTION', 'ARGUMENTS', 'DESCRIPTION'], ...actions.map(rowOf)]));
          return;
        }
        const text = pairs.map(lineOf).join('\n');
        const result = await withRunningRig(options, (rig) => rig.act(name, text, options.device));
        if (result !== undefined) printJson(result);
      },
    );
}

/** A value is sent as text, so that # or : in it means nothing. The server reads it as a number where it needs one. */
function lineOf(pair: string): string {
  const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  if (key === undefined) throw new UsageError(`expected key=value, not ${quote(pair)}`);
  return `${JSON.stringify(key)}: ${/^(\{.*\}|\[.*\])$/s.test(value) ? value.replaceAll('\n', '\n  ') : JSON.stringify(value)}`;
}

function rowOf({ name, description, schema }: ActionDescription): string[] {
  const { properties = {}, required = [] } = schema as ArgumentsSchema;
  const usage = Object.entries(properties).map(([key, { type, enum: choices }]) => {
    const kind = typeof type === 'string' ? type.toUpperCase() : 'VALUE';
    const pair = `${key}=${choices && choices.length <= MAX_CHOICES ? choices.join('|') : kind}`;
    return required.includes(key) ? pair : `[${pair}]`;
  });
  return [name, usage.join(' '), description];
}
