/** The few lines that a fixture prints. They are made here, so that every language prints the same. */
import { createHash } from 'node:crypto';
import { ErrnoError } from '../../base/errors.js';
import { clipped, printable } from '../../base/text.js';
import type { GetSummaryResponse } from '../../gen/v4l2d/v1/lab.js';
import type { Rig } from '../../lab/rig.js';
import { callsOf } from './calls.js';
import type { Redactor } from './redactor.js';
import type { CallView } from './view.js';

const MAX_TITLE = 4096;
const MAX_STEM = 100;
const MAX_ERROR = 200;

export function checkTitle(title: string): void {
  if (title.length > MAX_TITLE) throw new ErrnoError('EINVAL', `title is longer than ${MAX_TITLE} characters`);
}

export function summaryOf(rig: Rig, title: string, redact: Redactor): GetSummaryResponse {
  checkTitle(title);
  return {
    failures: callsOf(rig).notable.map(({ view, count }) => printable(redact(lineOf(view, count)))),
    warnings: rig.unstruckFaults().map(redact),
    fileName: fileNameOf(title, redact),
  };
}

function lineOf({ seconds, path, handle, label, call, errno, error, fault, ...rest }: CallView, count: number): string {
  const who = [handle > 0 && `#${handle}`, label].filter(Boolean).join(' ');
  const outcome = rest.waiting
    ? `still waiting after ${rest.duration.toFixed(3)} s`
    : `${errno} (${clipped(error, MAX_ERROR)})`;
  const isNamed = error === `injected by fault ${fault}`;
  const notes = [fault > 0 && !isNamed && `caused by fault ${fault}`, count > 1 && `${count} times`];
  const what = [`${seconds.toFixed(3)} s`, path, who, `${call}:`, outcome];
  return [what.filter(Boolean).join(' '), ...notes.filter(Boolean)].join(', ');
}

/** The digest keeps apart titles that differ only in what the stem loses, or in case. */
function fileNameOf(title: string, redact: Redactor): string {
  const words = redact(title).match(/[A-Za-z0-9_]+/g) ?? ['report'];
  return `${words.join('-').slice(-MAX_STEM).replace(/^-/, '')}-${createHash('sha256').update(title).digest('hex').slice(0, 8)}.html`;
}
