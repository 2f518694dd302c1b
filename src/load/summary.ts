import type { Distribution } from './histogram.js';
import type { Report } from './report.js';

export function megabytes(bytes: number): string {
  return (bytes / 1e6).toFixed(1);
}

/** A report's totals, as names and values for people. */
export function summaryOf(report: Report): [name: string, value: string][] {
  const { streams, frames, dropped, dropPercent, damaged, badStamps, opens, calls, perStream } = report;
  const formats = [...new Set(perStream.map(({ format }) => format))].filter(Boolean).join(', ');
  const trouble = [
    report.failedStreams && `${report.failedStreams} failed`,
    report.stalledStreams && `${report.stalledStreams} stalled`,
  ];
  const head = [
    `${streams}${formats && ` of ${formats}`} for ${report.seconds.toFixed(1)} s`,
    opens > streams && `opened ${opens} times`,
    ...trouble,
  ];
  if (calls > 0) {
    return [
      ['Callers', head.filter(Boolean).join(', ')],
      ['Calls', `${calls}, ${report.callsPerSecond.toFixed(0)} a second`],
      ['Latency', spread(report.latency)],
    ];
  }
  const losses = [
    `${dropped} (${dropPercent.toFixed(3)}%)`,
    damaged && `${damaged} more flagged as errors`,
    badStamps && `${badStamps} with a wrong stamp`,
  ];
  const estimated = perStream.some(({ clocks }) => clocks === 'estimated');
  return [
    ['Streams', head.filter(Boolean).join(', ')],
    ['Frames', `${frames}, ${report.fps.toFixed(1)} a second, ${megabytes(report.bytesPerSecond)} MB/s`],
    ['Dropped', losses.filter(Boolean).join(', ')],
    ['Latency', `${spread(report.latency)}, from ${report.unpaced ? 'the start of sending' : 'scheduled capture'}`],
    ...(report.unpaced ? [] : [['Jitter', spread(report.jitter)] satisfies [string, string]]),
    [
      'Clocks',
      estimated
        ? "the offset to the server is estimated, so latency leaves out the quickest frame's time on the network"
        : 'the server shares ours',
    ],
  ];
}

function spread({ p50, p90, p99, p999, max }: Distribution): string {
  return `${Object.entries({ p50, p90, p99, 'p99.9': p999, max })
    .map(([name, value]) => `${name} ${value.toFixed(1)}`)
    .join(', ')} ms`;
}

/** A heading, and one row for each stream. */
export function streamTable({ perStream }: Report): string[][] {
  return [
    ['stream', 'frames', 'dropped', 'fps', 'MB/s', 'p50 ms', 'p99 ms', 'jitter p99 ms', 'note'],
    ...perStream.map((stream, index) => [
      ...[index, stream.frames, stream.dropped].map(String),
      ...[stream.fps, stream.bytesPerSecond / 1e6, stream.latency.p50, stream.latency.p99, stream.jitter.p99].map(
        (value) => value.toFixed(1),
      ),
      stream.error ?? (stream.stalled ? 'stalled' : stream.slow ? 'slow reader' : ''),
    ]),
  ];
}
