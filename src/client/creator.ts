import { basename } from 'node:path';

const LONGEST_NAME = 100;
const EVALUATES = /^(-[ep]+|--eval|--print)(=|$)/;

/** A rig's `creator`: the program's name and our process id. It never has arguments, which can hold secrets. */
export function creatorOf(program = scriptName()): string {
  return `${program.slice(0, LONGEST_NAME)}[${process.pid}]`;
}

function scriptName(): string {
  // After `node -e`, that place has the first argument.
  const script = process.execArgv.some((flag) => EVALUATES.test(flag)) ? undefined : process.argv[1];
  return basename(script ?? process.execPath);
}
