import { readFile, writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { messageOf } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { htmlReport } from '../../load/html.js';
import { failuresOf, mergeReports, readReports, type Report, type Thresholds } from '../../load/report.js';
import { runLoad } from '../../load/run.js';
import { searchMost } from '../../load/search.js';
import { megabytes, streamTable, summaryOf } from '../../load/summary.js';
import type { Second } from '../../load/timeline.js';
import { collect, count, duration, rate, size } from '../arguments.js';
import { UsageError } from '../failure.js';
import { pictureNodes, slowReaders, usesNodes, withPlan, type LoadOptions } from '../load-plan.js';
import { columns, printJson, printLines } from '../output.js';
import { addTargetOptions, untilInterrupted, withTarget, type Target } from '../target.js';

interface Options extends LoadOptions, Thresholds {
  streams: number;
  search?: true;
  merge?: string[];
  perStream?: true;
  json?: true;
  html?: string;
}

const MAX_STREAMS = 16384;
/** Ioctls that need no argument but the node's own type or format. */
const IOCTLS = ['QUERYCAP', 'G_FMT', 'TRY_FMT', 'S_FMT', 'G_PARM', 'G_INPUT', 'G_PRIORITY', 'ENUM_FMT'];

export function register(program: Command): void {
  const command = program
    .command('load')
    .description('open many streams, and measure rate, drops, latency and jitter')
    .option('--streams <n>', 'how many; with --search, where to start', streams, 1)
    .option(
      '--node <path>',
      "use this node of the server's rig, in place of a device for each stream; repeatable",
      collect,
    )
    .option('--size <WxH>', 'the nearest size that the device has is used', size)
    .option('--format <fourcc>', 'the pixel format')
    .option('--fps <n>', 'frames a second; 0 is as fast as they are read', (text) =>
      Number(text) === 0 ? '0' : rate(text),
    )
    .option('--buffers <n>', 'of each stream (default: 4)', count)
    .addOption(
      new Option('--duration <time>', 'how long to run once every stream has started')
        .argParser(duration)
        .default(10_000, '10s'),
    )
    .option('--ramp <time>', 'spread the opening of streams over this long', duration, 0)
    .option('--slow <n>', 'this many streams are slow readers', count, 0)
    .addOption(
      new Option('--slow-delay <time>', 'how long they sleep after each frame')
        .argParser(duration)
        .default(100, '100ms'),
    )
    .option('--churn <time>', 'close and reopen each stream after this long', duration)
    .addOption(new Option('--ioctl <name>', 'call this over and over, in place of streaming').choices(IOCTLS))
    .option('--check-stamps', "check each frame's stamp against its sequence number")
    .option('--workers <n>', 'threads (default: what the streams need, within the limits on CPU and memory)', count)
    .option('--streams-per-connection <n>', 'how many share a connection', count, 8)
    .addOption(
      new Option('--clocks <how>', "whether the server's clock is ours")
        .choices(['auto', 'shared', 'estimated'])
        .default('auto'),
    )
    .option('--max-drop <percent>', 'fail if more frames are dropped, such as 0.1%', percent)
    .option('--max-p99 <time>', 'fail if the p99 latency is higher, such as 33ms', (text) =>
      duration(/\d$/.test(text) ? `${text}ms` : text),
    )
    .option('--search', 'find the most streams that hold the thresholds (default: 0.1% and one frame)')
    .option('--merge <file...>', 'run nothing, and join the JSON reports in these files or logs; - is stdin')
    .option('--per-stream', 'print a line for each stream')
    .option('--json', 'print the report as one line of JSON')
    .option('--html <file>', 'also write it as a page with plots');

  addTargetOptions(command).action(async (options: Options) => {
    if (!options.merge) checkThresholds(options);
    // Devices for each stream are made by the plan, not once by the target.
    const where = usesNodes(options) ? options : { ...options, profile: undefined };
    const { report, failures, most } = options.merge
      ? judge(await merge(options.merge), options)
      : await withTarget(where, (target) => (options.search ? search : measure)(target, options));
    if (options.json) printJson({ ...report, mostStreams: most, failures }, 0);
    else {
      const found = most === undefined ? [] : [['Most', `${most} streams hold the thresholds`]];
      printLines([
        ...(options.perStream ? [...columns(streamTable(report)), ''] : []),
        ...columns([...summaryOf(report), ...found]),
      ]);
    }
    for (const line of [...report.warnings, ...failures]) process.stderr.write(`v4l2d: ${printable(line)}\n`);
    if (options.html) await writeFile(options.html, htmlReport(report, failures));
    if (failures.length > 0) process.exitCode = 1;
  });
}

interface Outcome {
  report: Report;
  failures: string[];
  most?: number;
}

/** Refuses at once what could only fail at the end, for want of anything to measure. */
function checkThresholds(options: Options): void {
  const { maxDrop, maxP99, ioctl, search, streams } = options;
  if (ioctl && maxDrop !== undefined)
    throw new UsageError('--max-drop has nothing to measure: --ioctl reads no frames');
  if (ioctl && search && maxP99 === undefined)
    throw new UsageError('--search with --ioctl needs --max-p99: its default thresholds are about frames');
  if (!search && (maxDrop ?? maxP99) !== undefined && slowReaders(options) >= streams)
    throw new UsageError(
      'the thresholds have nothing to measure: they leave out slow readers, and every stream is --slow',
    );
}

function judge(report: Report, thresholds: Thresholds): Outcome {
  return { report, failures: failuresOf(report, thresholds) };
}

async function run(target: Target, options: Options, streamCount: number, signal: AbortSignal): Promise<Report> {
  const progress = ({ frames, bytes, dropped, calls, p99 }: Second, elapsed: number): void => {
    const work = calls > 0 ? `${calls} calls/s` : `${frames} fps, ${megabytes(bytes)} MB/s, ${dropped} dropped`;
    process.stderr.write(`\r\x1b[K${elapsed} s: ${streamCount} streams, ${work}, p99 ${p99.toFixed(1)} ms`);
  };
  const { isTTY } = process.stderr;
  const report = await withPlan(target, options, streamCount, (plan) =>
    runLoad(plan, { signal, progress: isTTY ? progress : undefined }),
  );
  if (isTTY) process.stderr.write('\r\x1b[K');
  return report;
}

async function measure(target: Target, options: Options): Promise<Outcome> {
  return judge(await run(target, options, options.streams, untilInterrupted()), options);
}

/** The outcome is that of the best run, or of the last if none held. */
async function search(target: Target, options: Options): Promise<Outcome> {
  const signal = untilInterrupted();
  const limit = usesNodes(options) && !options.ioctl ? (await pictureNodes(target.rig, options)).length : MAX_STREAMS;
  let kept: Outcome | undefined;
  // Slow readers alone measure nothing, so the search is over the streams beside them.
  const slow = slowReaders(options);
  const others = await searchMost(
    Math.max(options.streams - slow, 1),
    Math.max(limit - slow, 1),
    async (otherCount) => {
      const streamCount = slow + otherCount;
      if (signal.aborted) return false;
      const report = await run(target, options, streamCount, signal);
      const usual = { maxDrop: 0.1, maxP99: report.perStream[0]?.intervalMs || undefined };
      const outcome = judge(report, (options.maxDrop ?? options.maxP99) === undefined ? usual : options);
      if (signal.aborted) outcome.failures.push('the search was interrupted');
      process.stderr.write(`${streamCount} streams: ${printable(outcome.failures[0] ?? 'held')}\n`);
      if (outcome.failures.length === 0 || kept?.failures.length !== 0) kept = outcome;
      return outcome.failures.length === 0;
    },
  );
  if (!kept) throw new Error('the search was interrupted');
  return { ...kept, most: others && slow + others };
}

async function merge(paths: readonly string[]): Promise<Report> {
  const parts = paths.map(async (path) => {
    try {
      return readReports(await (path === '-' ? buffer(process.stdin) : readFile(path)));
    } catch (error) {
      throw new UsageError(`cannot merge ${path}: ${messageOf(error)}`);
    }
  });
  return mergeReports((await Promise.all(parts)).flat());
}

function streams(text: string): number {
  const value = count(text);
  if (value < 1 || value > MAX_STREAMS) throw new InvalidArgumentError(`Expected 1 to ${MAX_STREAMS}.`);
  return value;
}

function percent(text: string): number {
  if (!/^\d+(\.\d+)?%?$/.test(text)) throw new InvalidArgumentError('Expected a percentage, such as 0.1%.');
  return parseFloat(text);
}
