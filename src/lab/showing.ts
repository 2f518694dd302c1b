import type { Device } from '../core/device.js';
import type { DeviceNode } from '../core/node.js';
import { isVideo } from '../protocol/buffer-type.js';
import { QueuePart } from '../videobuf/queue-part.js';

/** Where a new scene starts in the streams of a device. */
export interface Showing {
  /** Of the node that was named, or else of the first that streams. 0 if that has no stream. */
  readonly sequence: number;
  readonly streams: { path: string; sequence: number }[];
}

/** Call it at the instant of the change. */
export function showingOf(device: Device | undefined, named: DeviceNode | undefined): Showing {
  const streams = (device?.nodes ?? []).flatMap((node) =>
    (node.part(QueuePart)?.queues ?? [])
      .filter((queue) => queue.streaming && isVideo(queue.type))
      .flatMap(({ driver }) => (driver.nextSequence ? { path: node.path, sequence: driver.nextSequence() } : [])),
  );
  return { sequence: streams.find(({ path }) => !named || path === named.path)?.sequence ?? 0, streams };
}
