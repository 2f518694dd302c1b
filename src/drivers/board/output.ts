import {
  BufferQueue,
  Field,
  nanoseconds,
  secondsOf,
  type Entity,
  type QueueOptions,
  type Timer,
} from '../../driver-kit/index.js';
import { entityOptions } from './kinds.js';
import { dataFormat, PictureNodeFormat, type NodeFormat } from './node-formats.js';
import type { DataNodeSpec, PictureNodeSpec } from './schema.js';
import { DEFAULT_INTERVAL } from './source.js';
import type { BoardContext, VideoEntity } from './video-node.js';

const PERIOD = nanoseconds(secondsOf(DEFAULT_INTERVAL) * 1000);

/** A node that feeds an ISP with parameters or pictures. It gives each buffer back unread, one in a frame's time. */
export class Output implements VideoEntity {
  readonly entity: Entity;
  readonly nodeFormat: NodeFormat;

  constructor(
    private readonly context: BoardContext,
    spec: DataNodeSpec | PictureNodeSpec,
  ) {
    const { media, pictures } = context;
    this.entity = media.graph.addEntity(entityOptions(spec));
    this.nodeFormat =
      'bufferSize' in spec ? dataFormat(spec) : new PictureNodeFormat(spec, pictures, media.device.limits.pictureSize);
  }

  createQueue(options: QueueOptions): BufferQueue {
    const { device } = this.context.media;
    const { clock } = device;
    let timer: Timer | undefined;
    let sequence = 0;
    const consume = (): void => {
      timer = undefined;
      const buffer = queue.take();
      if (buffer) queue.finish(Object.assign(buffer, { sequence: sequence++, timestamp: clock.now() }));
      schedule();
    };
    const schedule = (): void => {
      if (timer || queue.available === 0) return;
      timer = clock.kind === 'unpaced' ? device.soon(consume) : clock.at(clock.now() + PERIOD, consume);
    };
    const queue: BufferQueue = new BufferQueue(
      device,
      {
        format: () => this.nodeFormat.current,
        prepare: (buffer) => void (buffer.field = Field.NONE),
        queued: schedule,
        stop() {
          timer?.cancel();
          [timer, sequence] = [undefined, 0];
        },
      },
      options,
    );
    return queue;
  }
}
