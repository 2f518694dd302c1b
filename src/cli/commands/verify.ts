import type { Command } from 'commander';
import { messageOf } from '../../base/errors.js';
import { verifyRecording, type Verdict } from '../../imaging/index.js';
import { UsageError } from '../failure.js';
import { printJson, printLines } from '../output.js';

/** A longer run of numbers is written as its two ends. */
const LONGEST_SPELT_RUN = 3;
const LISTED_RUNS = 40;

export function register(program: Command): void {
  program
    .command('verify')
    .description('find dropped, repeated and reordered frames in a recording of a stamped camera')
    .argument('<file>', 'Y4M, PNG, JPEG, or a video that ffmpeg reads')
    .option('--json', 'print JSON')
    .action(async (file: string, { json }: { json?: boolean }) => {
      const verdict = await verifyRecording(file).catch((error: unknown) => {
        throw new UsageError(messageOf(error));
      });
      if (json) printJson(verdict);
      else printLines(describe(verdict));
      process.exitCode = verdict.ok ? 0 : 1;
    });
}

function describe({
  ok,
  cutShort,
  frames,
  first,
  last,
  dropped,
  droppedCount,
  repeated,
  reordered,
  unreadable,
}: Verdict): string[] {
  const total = `${frames} frame${frames === 1 ? '' : 's'}`;
  if (first === null)
    return [`${total}, with no stamp. Does the device have "stamp: true", and is the picture uncropped?`];
  const finding = (what: string, numbers: number[], count = numbers.length) =>
    count > 0 ? [`${count} ${what}: ${listOf(numbers)}${count > numbers.length ? ' and more' : ''}`] : [];
  return [
    `${total}, sequence ${first} to ${last}${ok ? ': clean' : ''}`,
    ...finding('dropped', dropped, droppedCount),
    ...finding('repeated', repeated),
    ...finding('reordered', reordered),
    ...finding('unreadable, by place in the file', unreadable),
    ...(cutShort ? ['the file is cut short'] : []),
  ];
}

function listOf(numbers: readonly number[]): string {
  const runs: number[][] = [];
  for (const number of numbers) {
    const run = runs.at(-1);
    if (run?.at(-1) === number - 1) run.push(number);
    else runs.push([number]);
  }
  const texts = runs
    .slice(0, LISTED_RUNS)
    .map((run) => (run.length > LONGEST_SPELT_RUN ? `${run[0]} to ${run.at(-1)}` : run.join(', ')));
  return [...texts, ...(runs.length > LISTED_RUNS ? ['…'] : [])].join(', ');
}
