import { isDeepStrictEqual } from 'node:util';
import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import { callerOf } from '../core/dispatch.js';
import type { Handle } from '../core/handle.js';
import { Memory, type FrameChunk, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { Format, PixFormat } from '../gen/v4l2d/v1/format.js';
import type { IoctlCaller } from '../protocol/configure.js';
import { CONTENT_FLAGS, type QueueBuffer } from './buffer.js';
import { QueuePart } from './queue-part.js';
import type { BufferQueue } from './queue.js';

const BUFFERS = 4;

/** The frame whose chunks are coming in. */
interface Incoming {
  readonly buffer: QueueBuffer;
  readonly given: VideoBuffer | undefined;
  /** The bytes of each plane so far. */
  readonly used: number[];
}

/** PushFrames: puts chunks into an output queue's buffers and queues them, through the ordinary dispatch. */
export class FramePlayer {
  played = 0;
  private readonly queue: BufferQueue;
  private readonly call: IoctlCaller;
  private asked: PixFormat | undefined;
  private started = false;
  private idle: QueueBuffer[] = [];
  private inFlight = 0;
  private frame: Incoming | undefined;

  constructor(
    private readonly handle: Handle,
    cancellation: Cancellation,
  ) {
    const { node } = handle;
    node.checkRegistered();
    const queues = node.part(QueuePart)?.queuesOf(handle);
    const queue = queues?.find((each) => each.isOutput);
    if (!queue) throw new ErrnoError('EINVAL', `${node.path} has no output queue`);
    queue.checkIdle();
    this.queue = queue;
    this.call = callerOf(handle, { cancellation, wait: { nonblocking: false }, endsAtUnplug: true });
  }

  get format(): Format {
    return this.queue.driver.format();
  }

  async add(chunk: FrameChunk): Promise<void> {
    const { buffer, given, used } = (this.frame ??= await this.begin(chunk));
    this.handle.node.checkRegistered();
    const { memory } = buffer.plane(chunk.plane);
    const expected = used[chunk.plane] ?? 0;
    if (chunk.offset !== expected)
      throw new ErrnoError('EINVAL', `a chunk of plane ${chunk.plane} starts at ${chunk.offset}, not at ${expected}`);
    memory.write(chunk.offset, chunk.data);
    used[chunk.plane] = expected + chunk.data.length;
    if (!chunk.last) return;
    // To QBUF, no bytes would mean the whole buffer.
    if (used.includes(0)) throw new ErrnoError('EINVAL', `plane ${used.indexOf(0)} of a frame is empty`);
    this.frame = undefined;
    await this.call('QBUF', {
      buffer: {
        index: buffer.index,
        type: this.queue.type,
        memory: Memory.MMAP,
        planes: used.map((bytesUsed) => ({ bytesUsed })),
        timestampNs: given?.timestampNs,
        field: given?.field,
        flags: (given?.flags ?? 0) & CONTENT_FLAGS,
        timecode: given?.timecode,
      },
    });
    this.inFlight++;
  }

  /** Waits until every frame has been played. */
  async drain(): Promise<void> {
    const kept = this.queue.driver.keepsLast ? 1 : 0;
    while (this.inFlight > kept) this.idle.push(await this.reclaim());
    // That one is on show, and only STREAMOFF gives it back.
    this.played += this.inFlight;
    this.inFlight = 0;
    if (this.frame) throw new ErrnoError('EINVAL', 'the stream ended inside a frame: its final chunk needs `last`');
  }

  /** Frees the buffers, even after a cancel. A close or an unplug has done so already. */
  async stop(): Promise<void> {
    if (!this.started) return;
    this.started = false;
    const { type } = this.queue;
    const call = callerOf(this.handle);
    await call('STREAMOFF', { type })
      .then(() => call('REQBUFS', { type, memory: Memory.MMAP, count: 0 }))
      .catch(() => undefined);
  }

  private async begin({ format, buffer: given }: FrameChunk): Promise<Incoming> {
    if (format?.pix && !isDeepStrictEqual(format.pix, this.asked)) await this.setFormat(format.pix);
    if (!this.started) await this.start();
    const buffer = this.idle.shift() ?? (await this.reclaim());
    return { buffer, given, used: buffer.planes.map(() => 0) };
  }

  private async setFormat(pix: PixFormat): Promise<void> {
    const format = { type: this.queue.type, pix };
    const got = (await this.call('TRY_FMT', { format })).format?.pix ?? pix;
    const describe = ({ width, height, pixelFormat, bytesPerLine }: PixFormat): string =>
      `${width}x${height} ${pixelFormat}${pix.bytesPerLine > 0 ? ` with rows of ${bytesPerLine} bytes` : ''}`;
    if (describe(got) !== describe(pix))
      throw new ErrnoError('EINVAL', `the node cannot take ${describe(pix)}; its nearest is ${describe(got)}`);
    await this.drain();
    await this.stop();
    await this.call('S_FMT', { format });
    this.asked = pix;
  }

  private async start(): Promise<void> {
    const { type } = this.queue;
    this.queue.checkIdle();
    await this.call('REQBUFS', { type, memory: Memory.MMAP, count: BUFFERS });
    this.started = true;
    this.idle = this.queue.buffers.all();
    await this.call('STREAMON', { type });
  }

  private async reclaim(): Promise<QueueBuffer> {
    const { buffer } = await this.call('DQBUF', { type: this.queue.type });
    this.inFlight--;
    this.played++;
    return this.queue.buffers.get(buffer?.index ?? 0);
  }
}
