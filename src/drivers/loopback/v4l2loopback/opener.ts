import {
  BufferQueue,
  BufferType,
  ErrnoError,
  Field,
  lengthOf,
  MAX_WRITE,
  Memory,
  Mutex,
  roundUp,
  type Handle,
  type Picture,
  type PixFormat,
  type ProbeContext,
} from '../../../driver-kit/index.js';
import { Reader } from '../reader.js';
import type { Loop } from './loop.js';

const PAGE_SIZE = 4096;

export type Role = 'capture' | 'output' | 'timeout image';

/** One handle: a reader or a writer, whichever its first S_FMT, REQBUFS, read() or write() makes it. */
export class Opener {
  role: Role | undefined;
  readonly isForTimeoutImage: boolean;
  /** The lab's own handles need no writer. */
  isLabs: boolean;
  usesWrite = false;
  readonly reader: Reader;
  readonly output: BufferQueue;
  private sequence = 0;
  /** The start of a write() that is too long for one message. It is charged to the rig's buffer memory. */
  private pieces: Uint8Array[] = [];

  constructor(
    private readonly context: ProbeContext,
    private readonly loop: Loop,
    readonly handle: Handle,
  ) {
    const { feed, settings } = loop;
    this.isLabs = handle.isHidden;
    this.isForTimeoutImage = loop.awaitsTimeoutImage && !loop.rivalOf(this, 'timeout image');
    const queue = { lock: new Mutex('queue'), memories: [Memory.MMAP], minBuffers: 1, maxBuffers: settings.maxBuffers };
    this.reader = new Reader(context, feed, { idle: 'none', joinsAtLast: true, queue, format: () => this.capturePix });
    this.output = new BufferQueue(
      context.device,
      {
        format: () => ({ type: BufferType.VIDEO_OUTPUT, pix: feed.pix }),
        prepare: (buffer) => void (buffer.field = feed.pix.field === Field.ALTERNATE ? buffer.field : feed.pix.field),
        start: () => void (this.sequence = 0),
        queued: () => this.play(),
      },
      queue,
    );
  }

  get isWriting(): boolean {
    return this.role === 'output' && (this.usesWrite || this.output.streaming);
  }

  get hasBuffers(): boolean {
    return this.usesWrite || this.output.busy || this.reader.queue.busy;
  }

  /** The writer's format, with the padding of the rig's quirks. */
  get capturePix(): PixFormat {
    const { pictures } = this.context;
    const { pix } = this.loop.feed;
    return pictures.options.padRows || pictures.options.padImage ? pictures.format(pix) : pix;
  }

  roleFor(type: BufferType): Role {
    if (this.isForTimeoutImage) return 'timeout image';
    return type === BufferType.VIDEO_CAPTURE ? 'capture' : 'output';
  }

  claim(role: Role): void {
    this.role = role;
    if (role === 'timeout image') this.loop.awaitsTimeoutImage = false;
  }

  /** Stops, and gives up its buffers and its role. */
  resign(): void {
    this.output.release();
    this.reader.queue.release();
    this.takePieces();
    this.usesWrite = false;
    this.role = undefined;
  }

  /** Each write() is a frame, however short. Returns how many bytes fit in a buffer. */
  write(data: Uint8Array): number {
    const { sizeImage } = this.loop.feed.pix;
    const before = lengthOf(this.pieces);
    const taken = data.subarray(0, roundUp(sizeImage, PAGE_SIZE) - before);
    if (data.length === MAX_WRITE && before + data.length < sizeImage) {
      this.context.device.memory.take(data.length);
      this.pieces.push(data);
    } else if (!this.publish([[...this.takePieces(), taken]])) {
      throw new ErrnoError('ENOMEM', 'the rig has no memory for the frame');
    }
    return taken.length;
  }

  /** The module does not pace its writer. */
  private play(): void {
    const buffer = this.output.take();
    if (!buffer) return;
    buffer.sequence = this.sequence++ >>> 0;
    buffer.timestamp = this.context.device.clock.now();
    if (this.isForTimeoutImage) this.loop.filler.setImage(buffer.payload());
    this.output.finish(buffer, !this.isForTimeoutImage && !this.publish(buffer.payload()));
  }

  private publish(picture: Picture): boolean {
    const { feed, filler } = this.loop;
    filler.stop();
    filler.start();
    return feed.publish(picture);
  }

  private takePieces(): Uint8Array[] {
    this.context.device.memory.give(lengthOf(this.pieces));
    return this.pieces.splice(0);
  }
}
