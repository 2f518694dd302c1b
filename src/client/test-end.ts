/** What a fixture does before it deletes its rig. */
import { basename, join } from 'node:path';
import { inspect } from 'node:util';
import { messageOf } from '../base/errors.js';
import type { Rig } from './rig.js';

/** How a test has ended: mocha's `this.currentTest`, the context of node:test, or `{ name, error }`. */
export interface EndedTest {
  readonly name?: string | undefined;
  /** Unset or null if the test has passed. */
  readonly error?: unknown;
  /** node:test's. */
  readonly fullName?: string | undefined;
  /** These two are mocha's. */
  readonly fullTitle?: (() => string) | undefined;
  readonly err?: unknown;
}

export interface FinishOptions {
  /** The folder for the report of a failed test. Default: V4L2D_REPORTS. Without either, there is no report. */
  reports?: string | undefined;
  /** Gets what there is to say, if anything. Default: it goes to standard error. */
  log?: ((text: string) => void) | undefined;
}

const MAX_TITLE = 4000;
/** Far below the least limit on a request that is of any use. */
const MAX_FAILURE = 65_536;

/** How many reports each name has had, since a test may have several rigs, or be tried again. */
const written = new Map<string, number>();

/** It never throws, since that would hide the test's own failure. */
export async function explainTest(rig: Rig, test: EndedTest, options: FinishOptions): Promise<void> {
  const { reports = process.env.V4L2D_REPORTS, log = (text) => void process.stderr.write(`${text}\n`) } = options;
  const error = test.error ?? test.err ?? undefined;
  const name = (test.fullTitle?.() ?? test.fullName ?? test.name ?? '').slice(0, MAX_TITLE);
  const hasReport = error !== undefined && Boolean(reports);
  const count = (written.get(name) ?? 0) + 1;
  if (hasReport) written.set(name, count);
  const title = count > 1 ? `${name} (${count})` : name;
  const lines: string[] = [];
  try {
    const { failures, warnings, fileName } = await rig.endpoint.lab.getSummary({ rig: rig.token, title });
    if (error !== undefined && failures.length > 0)
      lines.push('the last failed calls:', ...failures.map((line) => `  ${line}`));
    lines.push(...warnings);
    if (hasReport) {
      const path = join(reports ?? '', basename(fileName));
      await rig.report(path, { title, failure: textOf(error).slice(0, MAX_FAILURE) });
      lines.push(`report: ${path}`);
    }
  } catch (trouble) {
    if (error !== undefined) lines.push(`no report: ${messageOf(trouble)}`);
  }
  if (lines.length > 0) log([`v4l2d: ${name || 'a test'}`, ...lines].join('\n  '));
}

function textOf(error: unknown): string {
  if (typeof error === 'string') return error;
  // node:test wraps what the test threw.
  const isWrapped = error instanceof Error && 'failureType' in error && error.cause !== undefined;
  return isWrapped ? textOf(error.cause) : inspect(error);
}
