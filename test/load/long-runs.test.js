import assert from 'node:assert/strict';
import { combine, newHistogram, record, summarize } from '../../dist/load/histogram.js';
import { Meter, nowMs, Tally } from '../../dist/load/meter.js';
import { mergeTimelines, TimelineRecorder } from '../../dist/load/timeline.js';

const MONTH = 720 * 3600;

function timelineOf(seconds, secondAt) {
  const recorder = new TimelineRecorder();
  for (let at = 0; at < seconds; at++)
    recorder.add({ frames: 30, dropped: 0, bytes: 0, calls: 0, p99: 1, ...secondAt?.(at) });
  return recorder.result();
}

describe('a load test of a month', () => {
  it('has a short timeline, which keeps the rates and the worst second in its place', () => {
    const { timeline, timelineStep } = timelineOf(MONTH, (at) => at === 1e6 && { dropped: 1024, p99: 900 });
    assert.deepEqual([timeline.length, timelineStep], [Math.ceil(MONTH / 1024), 1024]);
    assert.deepEqual([...new Set(timeline.map(({ frames }) => frames))], [30]);
    const { dropped, p99 } = timeline[Math.floor(1e6 / 1024)];
    assert.deepEqual([dropped, p99], [1, 900]);
  });

  it('merges with a shorter one, which has a point for each second', () => {
    const [hour, longer] = [timelineOf(3600), timelineOf(8000)];
    assert.deepEqual([hour.timeline.length, hour.timelineStep], [3600, 1]);
    const { timeline, timelineStep } = mergeTimelines([hour, longer]);
    assert.deepEqual([timelineStep, timeline.length, timeline[899].frames, timeline[900].frames], [4, 2000, 60, 30]);
  });

  it('counts more samples than 32 bits hold', () => {
    const histogram = newHistogram();
    record(histogram, 0.1, 5e9);
    const { count, p50 } = summarize(combine([summarize(histogram), summarize(histogram)]));
    assert.deepEqual([count, p50], [1e10, 0.1]);
  });

  it('counts every frame that a stall kept back', () => {
    const meter = new Meter({ clocks: 'shared' }, { pauseMs: 0 }, new Tally(), () => {});
    meter.opened();
    meter.intervalMs = 1000;
    const { stalled, latency } = meter.report(nowMs() + MONTH * 1000 + 1);
    assert.deepEqual([stalled, latency.count], [true, MONTH]);
  });
});
