import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Lab } from '../../lab/lab.js';
import type { Connections } from '../admission/connections.js';

const LAG_RESOLUTION_MS = 20;

/** Prometheus metrics. Every label's values come from a fixed table, never from a client. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly delay = monitorEventLoopDelay({ resolution: LAG_RESOLUTION_MS });
  readonly contentType = this.registry.contentType;

  constructor({ host, rigs }: Lab, connections: Connections) {
    const registers = [this.registry];
    const seen = { DQBUF: 0, QBUF: 0 };
    const calls = new Counter({
      name: 'v4l2d_calls_total',
      help: 'Finished ioctls and file calls.',
      labelNames: ['call', 'errno'],
      registers,
      collect() {
        const { bypassed } = host.counters;
        for (const call of ['DQBUF', 'QBUF'] as const) {
          if (bypassed[call] > seen[call]) this.inc({ call, errno: 'OK' }, bypassed[call] - seen[call]);
          seen[call] = bypassed[call];
        }
      },
    });
    const lockWaits = new Histogram({
      name: 'v4l2d_lock_wait_seconds',
      help: "Time that calls stood in line for a lock, on the rig's clock. Calls that did not wait are left out.",
      buckets: [0.001, 0.01, 0.1, 1, 10],
      registers,
    });
    host.observers.push(({ call, error }) => {
      calls.inc({ call: call.name, errno: error?.errno ?? 'OK' });
      if (call.lockWait > 0n) lockWaits.observe(Number(call.lockWait) / 1e9);
    });

    const { counters, limits, pools } = host;
    this.counter('v4l2d_frames_captured_total', 'Frames put into buffers.', () => counters.framesCaptured);
    this.counter('v4l2d_frames_dropped_total', 'Frames that devices lost.', () => counters.framesDropped);
    this.counter('v4l2d_frames_sent_total', 'Frames sent on streams.', () => counters.framesSent);
    this.counter('v4l2d_sent_bytes_total', 'Bytes of the frames sent on streams.', () => counters.bytesSent);
    this.gauge('v4l2d_handles', 'Open handles.', () => pools.handles.used);
    this.gauge('v4l2d_rigs', 'Rigs, with "default" and those of Capture calls.', () => rigs.size);
    this.gauge('v4l2d_streams', 'Streaming calls in progress.', () => pools.streams.used);
    this.gauge('v4l2d_connections', 'Connections to the gRPC port.', () => connections.size);
    this.gauge('v4l2d_children', 'ffmpeg processes that streams have been granted.', () => pools.children.used);
    this.gauge('v4l2d_memory_bytes', 'All that is charged to the limit on memory.', () => pools.memory.used);
    this.gauge('v4l2d_buffer_memory_bytes', 'Buffer memory in use.', () => host.bufferMemory);
    this.gauge('v4l2d_buffer_memory_limit_bytes', 'The limit on memory, buffers included.', () => limits.memory);
    this.gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    this.counter('process_cpu_seconds_total', 'User and system CPU time.', () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    });

    const { delay } = this;
    delay.enable();
    new Gauge({
      name: 'v4l2d_event_loop_lag_seconds',
      help: 'How late timers ran since the last scrape.',
      labelNames: ['quantile'],
      registers,
      collect() {
        for (const quantile of [0.5, 0.99, 1]) {
          // A sample is the whole time between two ticks.
          this.set({ quantile }, Math.max(delay.percentile(quantile * 100) / 1e6 - LAG_RESOLUTION_MS, 0) / 1e3);
        }
        delay.reset();
      },
    });
  }

  text(): Promise<string> {
    return this.registry.metrics();
  }

  close(): void {
    this.delay.disable();
  }

  private counter(name: string, help: string, read: () => number): void {
    new Counter({
      name,
      help,
      registers: [this.registry],
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  }

  private gauge(name: string, help: string, read: () => number): void {
    new Gauge({
      name,
      help,
      registers: [this.registry],
      collect() {
        this.set(read());
      },
    });
  }
}
