import {
  BufferType,
  ErrnoError,
  QueuePart,
  type BufferQueue,
  type DeviceNode,
  type Handle,
  type Operations,
} from '../../driver-kit/index.js';

/** A node that captures video or metadata, but not both at once: the type that has buffers has the node. */
export class SharedQueuePart extends QueuePart {
  constructor(
    private readonly video: BufferQueue,
    private readonly metadata: BufferQueue,
  ) {
    super({ create: () => [video, metadata] as const });
  }

  override get queues(): BufferQueue[] {
    return [this.video, this.metadata];
  }

  override attach(node: DeviceNode): void {
    for (const queue of this.queues) queue.attach(node);
  }

  override queuesOf(): readonly [BufferQueue] {
    return [this.metadata.buffers.size > 0 ? this.metadata : this.video];
  }

  override queueFor(_: Handle, type: BufferType): BufferQueue {
    const { video, metadata } = this;
    return this.queues.find(({ buffers }) => buffers.size > 0) ?? (type === metadata.type ? metadata : video);
  }
}

/** The format ioctls of a node with both types. */
export function byType(video: Operations, metadata: Operations): Operations {
  const isMetadata = (type: BufferType | undefined): boolean => type === BufferType.META_CAPTURE;
  const sideOf = (type: BufferType | undefined): Operations => (isMetadata(type) ? metadata : video);
  const lacking = (): never => {
    throw new ErrnoError('EINVAL', 'only video capture has parameters');
  };
  return {
    ...video,
    ENUM_FMT: (argument, call) => (sideOf(argument.type).ENUM_FMT ?? lacking)(argument, call),
    G_FMT: (argument, call) => (sideOf(argument.type).G_FMT ?? lacking)(argument, call),
    TRY_FMT: (argument, call) => (sideOf(argument.format?.type).TRY_FMT ?? lacking)(argument, call),
    S_FMT: (argument, call) => (sideOf(argument.format?.type).S_FMT ?? lacking)(argument, call),
    G_PARM: video.G_PARM && ((argument, call) => (sideOf(argument.type).G_PARM ?? lacking)(argument, call)),
    S_PARM: video.S_PARM && ((argument, call) => (sideOf(argument.type).S_PARM ?? lacking)(argument, call)),
  };
}
