import { combine, percentile } from './histogram.js';
import type { Report } from './report.js';
import { streamTable, summaryOf } from './summary.js';

const PLOT = { width: 460, height: 190, left: 56, right: 18, top: 12, bottom: 28 };
const PERCENTILES = [0, 50, 75, 90, 95, 99, 99.9, 100];

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
body { max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); gap: 1.5rem; margin: 2rem 0; }
figure { margin: 0; } figcaption, .failure { font-weight: 600; } .failure { color: #d1383d; }
svg text { font-size: 12px; fill: currentColor; } svg line { stroke: #8885; }
svg polyline { fill: none; stroke: #2a7de1; stroke-width: 2; }
.wide { overflow-x: auto; } table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem 1.2rem .2rem 0; text-align: left; border-bottom: 1px solid #8883; }`;

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** One page, with no script and no outside request. */
export function htmlReport(report: Report, failures: readonly string[]): string {
  const { timeline, timelineStep } = report;
  const seconds = timeline.map((_, point) => timeLabel((point + 1) * timelineStep));
  const spread = (title: string, distribution: Report['latency']): string => {
    const histogram = combine([distribution]);
    return plot(
      title,
      PERCENTILES.map((percent) => `p${percent}`),
      PERCENTILES.map((percent) => percentile(histogram, percent)),
    );
  };
  const ofFrames = [
    plot(
      'Frames a second',
      seconds,
      timeline.map(({ frames }) => frames),
    ),
    plot(
      'MB a second',
      seconds,
      timeline.map(({ bytes }) => bytes / 1e6),
    ),
    plot(
      'Frames dropped a second',
      seconds,
      timeline.map(({ dropped }) => dropped),
    ),
    ...(report.unpaced ? [] : [spread('Jitter, ms', report.jitter)]),
  ];
  const plots = [
    ...(report.calls > 0
      ? [
          plot(
            'Calls a second',
            seconds,
            timeline.map(({ calls }) => calls),
          ),
        ]
      : ofFrames),
    plot(
      'p99 latency over time, ms',
      seconds,
      timeline.map(({ p99 }) => p99),
    ),
    spread('Latency, ms', report.latency),
  ];
  const cells = (tag: string, row: readonly string[]): string =>
    row.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join('');
  const table = streamTable(report).map((row, index) => `<tr>${cells(index === 0 ? 'th' : 'td', row)}</tr>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>v4l2d load</title>
<style>${STYLE}</style>
<h1>v4l2d load</h1>
${[...failures, ...report.warnings].map((line) => `<p class="failure">${escape(line)}</p>`).join('\n')}
<table>${summaryOf(report)
    .map(([name, value]) => `<tr>${cells('th', [name])}${cells('td', [value])}</tr>`)
    .join('\n')}</table>
<div class="plots">${plots.join('\n')}</div>
<div class="wide"><table>${table.join('\n')}</table></div>
</html>
`;
}

function timeLabel(seconds: number): string {
  return seconds <= 3600 ? `${seconds} s` : `${(seconds / 3600).toFixed(1)} h`;
}

function plot(title: string, labels: readonly string[], values: readonly number[]): string {
  const { width, height, left, right, top, bottom } = PLOT;
  const largest = values.reduce((most, value) => Math.max(most, value), 0) || 1;
  const unit = 10 ** Math.floor(Math.log10(largest));
  const ceiling = Math.ceil(largest / unit) * unit;
  const x = (index: number): string =>
    (left + (index * (width - left - right)) / Math.max(values.length - 1, 1)).toFixed(1);
  const y = (value: number): string => (height - bottom - (value / ceiling) * (height - top - bottom)).toFixed(1);
  const grid = [0, ceiling / 2, ceiling].map(
    (value) =>
      `<line x1="${left}" x2="${width - right}" y1="${y(value)}" y2="${y(value)}"/>` +
      `<text x="${left - 6}" y="${y(value)}" dy="4" text-anchor="end">${Number(value.toPrecision(3))}</text>`,
  );
  const every = Math.ceil(labels.length / 8);
  const ticks = labels.map((label, index) =>
    index % every ? '' : `<text x="${x(index)}" y="${height - 8}" text-anchor="middle">${label}</text>`,
  );
  const line = `<polyline points="${values.map((value, index) => `${x(index)},${y(value)}`).join(' ')}"/>`;
  return `<figure><figcaption>${title}</figcaption><svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${title}">${grid.join('')}${ticks.join('')}${line}</svg></figure>`;
}
