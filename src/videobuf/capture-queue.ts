import type { Device } from '../core/device.js';
import { CaptureStream, type FrameSource } from './capture-stream.js';
import type { QueueDriver, QueueOptions } from './queue-options.js';
import { BufferQueue } from './queue.js';

export interface CaptureQueue extends BufferQueue {
  /** Makes it ask the source's `waiting` again. */
  sourceChanged(): void;
}

/** A queue that `source` fills at its own pace. The source may also have any hook of a QueueDriver. */
export function captureQueue(
  device: Device,
  source: FrameSource & Omit<QueueDriver, 'start' | 'stop' | 'nextSequence'>,
  options?: QueueOptions,
): CaptureQueue {
  let stream: CaptureStream | undefined;
  const driver: QueueDriver = {
    format: () => source.format(),
    setup: (count, sizes) => source.setup?.(count, sizes),
    prepare: (buffer) => source.prepare?.(buffer),
    finish: (buffer) => source.finish?.(buffer),
    release: (buffer) => source.release?.(buffer),
    prepareStreaming: (call) => source.prepareStreaming?.(call),
    unprepareStreaming: () => source.unprepareStreaming?.(),
    preview: source.preview?.bind(source),
    queued(buffer) {
      device.watch('queued', source.queued?.(buffer));
      stream?.bufferQueued();
    },
    start() {
      // Unpaced timestamps run ahead of the clock, and must not go back in the next stream.
      stream = new CaptureStream(queue, source, device.clock.kind === 'unpaced' ? stream?.due : undefined);
    },
    stop: () => stream?.stop(),
    nextSequence: () => stream?.nextSequence ?? 0,
  };
  const queue = new BufferQueue(device, driver, options);
  return Object.assign(queue, { sourceChanged: () => stream?.sourceChanged() });
}
