import {
  BufferType,
  ErrnoError,
  Memory,
  Poll,
  QueuePart,
  slice,
  type Call,
  type DeviceNode,
  type Handle,
  type NodePart,
  type Operations,
  type ProbeContext,
  type Segments,
  type SubscriptionRequest,
  type SubscriptionRules,
} from '../../../driver-kit/index.js';
import { confirmOffered, offerBuffer, takeIdle } from './idle-buffers.js';
import type { Loop } from './loop.js';
import { Opener, type Role } from './opener.js';

/** V4L2_EVENT_PRI_CLIENT_USAGE: tells a writer whether anybody reads. */
const CLIENT_USAGE = 0x10e0_0001;
const SEND_INITIAL = 1;

/** The module's rules on who streams and when. They stand in front of `queues`, which does the rest. */
export class Streams implements NodePart {
  readonly queues = new QueuePart({
    create: (handle: Handle) => [this.openerOf(handle).reader.queue, this.openerOf(handle).output] as const,
  });
  readonly operations: Operations;
  private readonly openers = new WeakMap<Handle, Opener>();
  private node: DeviceNode | undefined;
  private hadReader = false;

  constructor(
    private readonly context: ProbeContext,
    private readonly loop: Loop,
  ) {
    const { REQBUFS, STREAMON, STREAMOFF, QBUF, DQBUF } = this.queues.operations;
    this.operations = {
      REQBUFS: async (request, call) => {
        const opener = this.openerOf(call.handle);
        const role = opener.roleFor(request.type);
        if (request.memory !== Memory.MMAP) throw new ErrnoError('EINVAL', 'the node has only MMAP buffers');
        if ((opener.role ?? role) !== role) throw new ErrnoError('EINVAL', `the handle has the ${opener.role} side`);
        if (!opener.role) loop.checkFree(opener, role);
        if (request.count === 0) {
          opener.resign();
          this.settle();
          return { count: 0 };
        }
        const wanted = (loop.isClaimed(opener) && loop.bufferCount) || request.count;
        const allocation = REQBUFS?.({ ...request, count: wanted }, call);
        opener.claim(role);
        const count = (await allocation)?.count ?? 0;
        if (!opener.isForTimeoutImage) loop.bufferCount = count;
        return { count };
      },
      STREAMON: async (request, call) => {
        const opener = this.openerOf(call.handle);
        if (request.type === BufferType.VIDEO_CAPTURE && opener.reader.queue.busy) this.checkCamera(opener);
        await STREAMON?.(request, call);
        this.settle();
      },
      STREAMOFF: async (request, call) => {
        const opener = this.openerOf(call.handle);
        if (!opener.role) loop.checkFree(opener, opener.roleFor(request.type));
        await STREAMOFF?.(request, call);
        this.settle();
      },
      DQBUF: (request, call) => {
        const queue = this.queues.queueFor(call.handle, request.type);
        return takeIdle(queue) ?? DQBUF?.(request, call) ?? {};
      },
      QBUF: (request, call) => {
        const { type = BufferType.UNSPECIFIED, index = 0 } = request.buffer ?? {};
        return confirmOffered(this.queues.queueFor(call.handle, type), index) ?? QBUF?.(request, call) ?? {};
      },
    };
  }

  readonly openerOf = (handle: Handle): Opener => {
    const opener = this.openers.get(handle);
    if (!opener) throw new ErrnoError('EBADF', 'the handle is not open');
    return opener;
  };

  attach(node: DeviceNode): void {
    this.node = node;
    // A reader that has not started yet polls for the feed's frames.
    this.loop.feed.subscribers.add({ position: Infinity, changed: () => node.changed.wake() });
  }

  open(handle: Handle): void {
    const { loop } = this;
    if (!handle.isHidden && loop.openCount >= loop.maxOpeners)
      throw new ErrnoError('EBUSY', `the node is open ${loop.openCount} times, which is its max_openers`);
    const opener = new Opener(this.context, loop, handle);
    this.openers.set(handle, opener);
    loop.openers.add(opener);
  }

  release(handle: Handle): void {
    const opener = this.openerOf(handle);
    opener.resign();
    this.loop.openers.delete(opener);
    this.settle();
  }

  unregister(): void {
    for (const opener of this.loop.openers) opener.resign();
  }

  subscribe({ type, flags }: SubscriptionRequest): SubscriptionRules | undefined {
    return type === CLIENT_USAGE ? { added: () => void (flags & SEND_INITIAL && this.announceUsage()) } : undefined;
  }

  poll(_: number, { handle }: Call): number {
    const { role, output, reader } = this.openerOf(handle);
    const { queue } = reader;
    if (role === undefined) return 0;
    if (role !== 'capture') return output.streaming || !output.busy || role !== 'output' ? Poll.OUT | Poll.WRNORM : 0;
    if (queue.failure !== undefined) return Poll.ERR;
    offerBuffer(queue);
    return (queue.busy ? queue.doneCount > 0 : this.loop.feed.last) ? Poll.IN | Poll.RDNORM : 0;
  }

  /** Each read() is a frame. What does not fit is lost. */
  async read(count: number, call: Call): Promise<Segments> {
    const opener = this.openerOf(call.handle);
    const { queue } = opener.reader;
    if (!queue.fileIo) {
      this.startFileIo(opener, 'capture');
      // Once the read has started the stream, and before its first frame.
      this.context.device.soon(() => this.settle());
    }
    return slice(await this.queues.read(Infinity, call), 0, count);
  }

  write(data: Uint8Array, { handle }: Call): number {
    const opener = this.openerOf(handle);
    if (!opener.usesWrite) {
      this.startFileIo(opener, 'output');
      opener.usesWrite = true;
    }
    return opener.write(data);
  }

  private startFileIo(opener: Opener, role: Role): void {
    const { loop } = this;
    if (opener.isForTimeoutImage) throw new ErrnoError('EBUSY', 'the timeout image is written through MMAP buffers');
    if ((opener.role ?? role) !== role) throw new ErrnoError('EBUSY', `the handle has the ${opener.role} side`);
    if (opener.hasBuffers) throw new ErrnoError('EBUSY', `${opener.handle.toString()} holds buffers`);
    loop.checkFree(opener, role);
    if (role === 'capture') this.checkCamera(opener);
    opener.claim(role);
    loop.bufferCount ||= loop.settings.maxBuffers;
  }

  private checkCamera(opener: Opener): void {
    if (!this.loop.isCamera && !opener.isLabs) throw new ErrnoError('EIO', 'no writer streams, and keep_format is 0');
  }

  private settle(): void {
    this.loop.settle();
    if (this.loop.hasReader !== this.hadReader) this.announceUsage();
  }

  private announceUsage(): void {
    this.hadReader = this.loop.hasReader;
    this.node?.emit({ type: CLIENT_USAGE, data: Buffer.from([Number(this.hadReader), 0, 0, 0]) });
  }
}
