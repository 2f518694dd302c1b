// Loads the `v4l2d` script that is its argument, and prints the commands that it declares in place of running one.
// Unlike the help, this shows hidden flags and aliases, which is where deprecated names go.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

const script = process.argv.pop();
const { Command } = createRequire(script)('commander');

function describe(command, parents) {
  const operands = command.registeredArguments.map(({ argChoices }) => ({ choices: argChoices }));
  const options = command.options.map(({ short, long, argChoices, envVar }) => ({
    flags: [short, long].filter(Boolean),
    choices: argChoices,
    variable: envVar,
  }));
  return [command.name(), ...command.aliases()].flatMap((name) => [
    { path: [...parents, name].join(' '), operands, options },
    ...command.commands.flatMap((child) => describe(child, [...parents, name])),
  ]);
}

Command.prototype.parseAsync = async function () {
  console.log(JSON.stringify(describe(this, [])));
};
await import(pathToFileURL(script).href);
