// The commands of `v4l2d`, with their arguments, flags and choices.
import { join } from 'node:path';
import { commandOf } from '../../support/package.js';
import { output } from '../../support/programs.js';

/** Each command and subcommand, as dump-commands.js describes it. */
export async function commandsOf(tree) {
  const dump = join(import.meta.dirname, 'dump-commands.js');
  return JSON.parse(await output(process.execPath, [dump, commandOf(tree)]));
}

export async function names(tree) {
  const withChoices = (name, choices = []) => [name, ...choices.map((choice) => `${name} ${choice}`)];
  return (await commandsOf(tree)).flatMap(({ path, operands, options }) => [
    path,
    ...operands.flatMap(({ choices }, index) => withChoices(`${path} <${index + 1}>`, choices)),
    ...options.flatMap(({ flags, choices }) => flags.flatMap((flag) => withChoices(`${path} ${flag}`, choices))),
  ]);
}
