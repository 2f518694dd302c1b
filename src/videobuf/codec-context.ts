import type { Segments } from '../base/bytes.js';
import { isLimit, messageOf } from '../base/errors.js';
import type { Timer } from '../base/timers.js';
import type { Handle } from '../core/handle.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { EventType, SOURCE_CHANGE_RESOLUTION } from '../uapi/videodev.js';
import { CodecInput } from './codec-input.js';
import { CodecResults, type Delivery } from './codec-results.js';
import type { Codec, CodecFrame, CodecHost, CodecJob, Side } from './codec.js';
import { Drain } from './drain.js';
import type { JobEngine, JobSource } from './job-engine.js';
import type { QueueDriver, QueueOptions } from './queue-options.js';
import { queuePair } from './queue-pairs.js';
import type { BufferQueue } from './queue.js';

/** What the handles of one node share. */
export interface CodecNode {
  readonly kind: 'decoder' | 'encoder';
  readonly engine: JobEngine<Delivery>;
  readonly queues: QueueOptions | undefined;
  open(handle: Handle, host: CodecHost): Codec;
  /** Takes one of the hardware's instances for a handle, or refuses. */
  claim(context: CodecContext): void;
  release(context: CodecContext): void;
}

/** One handle of a stateful codec: the states of Linux's dev-decoder and dev-encoder. */
export class CodecContext implements CodecHost, JobSource<Delivery> {
  readonly output: BufferQueue;
  readonly capture: BufferQueue;
  readonly codec: Codec;
  readonly drain = new Drain();
  readonly isInBatch = false;
  private readonly input: CodecInput;
  private readonly results: CodecResults;
  /**
   * A change of source: `waiting` until the program has the frames from before it, `announced` until the LAST buffer
   * is done, and `stopped` until the program starts the capture side again.
   */
  private change: 'waiting' | 'announced' | 'stopped' | undefined;
  private failure: { error: unknown } | undefined;
  private next: Timer | undefined;

  constructor(
    private readonly handle: Handle,
    private readonly node: CodecNode,
  ) {
    const drivers = { output: this.driverOf('output'), capture: this.driverOf('capture') };
    ({ output: this.output, capture: this.capture } = queuePair(handle.node.device, drivers, node.queues));
    this.input = new CodecInput(this.output, () => this.advance());
    this.results = new CodecResults(this.capture, () => this.advance());
    this.codec = node.open(handle, this);
  }

  get isEnding(): boolean {
    return this.drain.isEnding;
  }

  get hasFailed(): boolean {
    return this.failure !== undefined;
  }

  get hasJob(): boolean {
    return this.drain.admits && this.input.stream.has(1);
  }

  get backlog(): number {
    return this.results.frames.length;
  }

  get room(): number {
    return this.isHalted || !this.results.stream.isStarted ? 0 : this.capture.available;
  }

  /** In a drain the newest frame waits until it is known whether it is the last. */
  get isReady(): boolean {
    const mayBeLast = this.backlog === 1 && this.isEnding && !this.isEmpty && this.change !== 'waiting';
    return this.backlog > 0 && !mayBeLast && !this.isHalted && this.results.isFree;
  }

  take(): CodecJob | undefined {
    const job = this.hasJob ? this.input.take() : undefined;
    if (job === 'failed') return void this.failOnDemand();
    if (job) this.drain.taken();
    return job;
  }

  deliver(frame: CodecFrame): void {
    this.results.frames.push(frame);
    this.wake();
  }

  changeSource(apply: () => void, isExpected: boolean): boolean {
    if (this.isHalted) return false;
    this.change = 'waiting';
    if (!this.results.isSettled) return false;
    apply();
    this.handle.events.queue({ type: EventType.SOURCE_CHANGE, sourceChanges: SOURCE_CHANGE_RESOLUTION });
    const { isStarted } = this.results.stream;
    this.change = isStarted && !isExpected ? 'announced' : undefined;
    // GStreamer answers every such event by starting the capture queue again, and must lose no frame by that.
    if (isStarted && isExpected) this.results.unseen = [];
    return true;
  }

  wake(): void {
    this.next ??= this.handle.node.device.soon(() => {
      this.next = undefined;
      this.advance();
    });
  }

  fail(error: unknown): void {
    if (this.failure) return;
    this.failure = { error };
    const handle = this.handle.toString();
    this.handle.node.device.log('warn', `the ${this.node.kind} of ${handle} failed: ${messageOf(error)}`, { handle });
    this.failQueues();
    // A program that waits only for events has to hear of it too.
    this.sendEnd();
  }

  /** The STOP command. Like START, it does nothing unless the output queue streams. */
  stop(): void {
    if (!this.output.streaming) return;
    // As in vicodec, each STOP has its EOS.
    if (this.drain.hasStopped) return this.sendEnd();
    this.drain.begin(this.output.available);
    this.advance();
  }

  /** The START command. After a change of source it is allowed in a drain, which then goes on. */
  start(): void {
    if (!this.output.streaming) return;
    if (this.isHalted) this.change = undefined;
    else this.drain.resume();
    this.capture.lastBufferDequeued = false;
    this.advance();
  }

  begin(): Delivery | undefined {
    const delivery = this.results.begin();
    return delivery === 'failed' ? void this.failOnDemand() : delivery;
  }

  run(delivery: Delivery): Promise<readonly Segments[]> {
    return this.results.planesOf(delivery);
  }

  finish(delivery: Delivery, planes: readonly Segments[] | undefined): void {
    const isLast = this.isEnding && this.isEmpty && this.backlog === 1 && delivery.target !== undefined;
    const isDone = this.results.finish(delivery, planes, isLast ? () => this.sendEnd() : undefined);
    if (isDone && isLast) this.drain.finish();
    this.advance();
  }

  private get isHalted(): boolean {
    return this.change === 'announced' || this.change === 'stopped';
  }

  /** No more frames will come of what the driver has. */
  private get isEmpty(): boolean {
    return !this.codec.isBusy && !this.input.isBusy;
  }

  private advance(): void {
    const { device } = this.handle.node;
    if (this.failure || !device.isPlugged || device.suspended) return;
    try {
      if (this.input.stream.isStarted) this.codec.run();
    } catch (error) {
      return this.fail(error);
    }
    const isDrained = this.isEnding && this.isEmpty && !this.isHalted;
    if ((isDrained || this.change === 'announced') && this.backlog === 0 && this.results.isFree) this.sendEmptyLast();
    this.node.engine.offer(this);
  }

  private sendEmptyLast(): void {
    const delivery = this.begin();
    if (!delivery) return;
    const endsStream = this.change !== 'announced';
    if (endsStream) this.drain.finish();
    else this.change = 'stopped';
    this.results.finish(delivery, [], () => endsStream && this.sendEnd());
  }

  private sendEnd(): void {
    this.handle.events.queue({ type: EventType.EOS });
  }

  private failOnDemand(): void {
    this.fail(new Error('a fault was injected'));
  }

  private failQueues(): void {
    const { error } = this.failure ?? {};
    for (const queue of [this.output, this.capture]) {
      if (isLimit(error)) queue.failAtLimit(error);
      else queue.fail(messageOf(error));
    }
  }

  private driverOf(side: Side): QueueDriver {
    let allocated: Format | undefined;
    return {
      format: () => this.codec.format(side),
      // A program goes on queueing its old buffers until it has seen the LAST one before a change of source.
      allocatedFormat: () => allocated,
      leastBuffers: () => this.codec.minBuffers?.(side) ?? 1,
      setup: () => {
        if (this[side].buffers.size === 0) this.codec.setup?.(side);
        allocated = this.codec.format(side);
      },
      prepare: (buffer) => void (side === 'output' && this.codec.prepare?.(buffer)),
      queued: () => this.advance(),
      finish: () => void (side === 'capture' && this.dequeued()),
      start: () => this.started(side),
      stop: () => this.stopped(side),
    };
  }

  private dequeued(): void {
    this.results.unseen = undefined;
    if (this.change === 'waiting') this.wake();
  }

  private started(side: Side): void {
    this.node.claim(this);
    const isRaw = (side === 'capture') === (this.node.kind === 'decoder');
    (side === 'output' ? this.input : this.results).stream.start({ isRaw, isDraining: () => this.drain.isDraining });
    this.codec.start?.(side);
    if (this.failure) this.failQueues();
    else this.wake();
  }

  private stopped(side: Side): void {
    const isDecoder = this.node.kind === 'decoder';
    this.codec.stop?.(side);
    if (side === 'output') {
      this.input.stop();
      // A seek. An encoder's frames are a part of its stream, and still go out.
      if (isDecoder) this.results.discard();
      if (this.change === 'waiting') this.change = undefined;
      if (this.drain.hasStopped) this.capture.lastBufferDequeued = false;
      this.drain.outputStopped();
    } else {
      const answersChange = this.results.unseen !== undefined;
      this.results.stop();
      if (!isDecoder) this.results.discard();
      // Setting the capture queue up for a new source is a part of a drain, and does not end it.
      if (this.isHalted) this.change = undefined;
      else if (answersChange) this.drain.reopen();
      else this.drain.cancel();
    }
    if (this.input.stream.isStarted || this.results.stream.isStarted) return this.advance();
    this.next?.cancel();
    this.next = this.failure = this.change = undefined;
    this.results.discard();
    this.drain.cancel();
    this.node.release(this);
  }
}
