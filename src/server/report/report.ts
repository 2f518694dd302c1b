/** A rig's report: one HTML file, with its script, its styles, its data and its pictures inside. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { charge } from '../../base/allowance.js';
import type { GetReportRequest, GetReportResponse } from '../../gen/v4l2d/v1/lab.js';
import type { Rig } from '../../lab/rig.js';
import type { Send } from '../handlers.js';
import type { IncomingCall } from '../incoming-call.js';
import { describeRig } from './describe.js';
import { redactorFor, type Redactor } from './redactor.js';
import { checkTitle, summaryOf } from './summary.js';
import type { ReportView } from './view.js';

/** Where scripts/page.js puts what it builds of page/report/. */
const FOLDER = new URL('../../report/', import.meta.url);
const CHUNK = 256 << 10;

export async function sendReport(
  rig: Rig,
  request: GetReportRequest,
  call: IncomingCall,
  send: Send<GetReportResponse>,
): Promise<void> {
  checkTitle(request.title);
  const file = await fileOf(rig, request, call);
  const release = charge(call.account, 'the report', file.length, 0);
  try {
    for (let at = 0; at < file.length; at += CHUNK) await send({ data: file.subarray(at, at + CHUNK) });
  } finally {
    release();
  }
}

async function fileOf(rig: Rig, request: GetReportRequest, call: IncomingCall): Promise<Buffer> {
  const redact = redactorFor(rig, request.rig, call);
  const { failures, warnings } = summaryOf(rig, '', redact);
  const view = await describeRig(rig, request, call, redact);
  const asset = (name: string): Promise<string> => readFile(new URL(name, FOLDER), 'utf8');
  const [script, style] = await Promise.all([asset('main.js'), asset('style.css')]);
  // Nothing else may run or load, even if a text did get out of its place.
  const policy = `default-src 'none'; script-src ${digestOf(script)}; style-src ${digestOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  const plain = [view.failure, ...failures, ...warnings].filter(Boolean).join('\n');
  return Buffer.from(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(redact(view.title))} · v4l2d report</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<div id="plain"><p>The whole report needs JavaScript. Where a site forbids that, download this file and open it.</p><pre>${escaped(plain)}</pre></div>
<script type="application/json" id="report">${dataOf(view, redact)}</script>
<script type="module">${script}</script>
</body>
</html>
`);
}

/** With no `<` in it, nothing can end its element. */
function dataOf(view: ReportView, redact: Redactor): string {
  const clean = (key: string, value: unknown): unknown =>
    typeof value === 'string' && key !== 'picture' && key !== 'kind' ? redact(value) : value;
  return JSON.stringify(view, clean).replaceAll('<', '\\u003c');
}

function escaped(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function digestOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}
