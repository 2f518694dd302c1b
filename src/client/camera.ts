import { ErrnoError, hasErrno, quote } from '../base/errors.js';
import { suggest } from '../base/names.js';
import { parseRate } from '../base/units.js';
import { Memory, VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { BufferType, DeepPartial, Fraction, Priority } from '../gen/v4l2d/v1/common.js';
import type { Event } from '../gen/v4l2d/v1/event.js';
import { NodeInfo, type OpenResponse } from '../gen/v4l2d/v1/file.js';
import { PixFormat, type Format } from '../gen/v4l2d/v1/format.js';
import type { PushFramesRequest } from '../gen/v4l2d/v1/video.js';
import { configure, mainStream, type StreamRequest } from '../protocol/configure.js';
import { services } from '../protocol/services.js';
import { controlId, controlNames } from '../uapi/controls.js';
import { TransportError, type AbortOptions, type Many } from './connection.js';
import type { Endpoint } from './endpoint.js';
import { RemoteFile, type WaitOptions } from './file.js';
import { chunkSize, joinChunks, outgoingChunks, type Frame, type OutgoingFrame } from './frame.js';

export interface StreamSettings extends Omit<StreamRequest, 'interval'> {
  /** Frames a second: 30, 7.5 or "30000/1001". */
  fps?: number | string | undefined;
  /** How many to queue. Default: 4. */
  buffers?: number | undefined;
}

export interface FrameOptions extends AbortOptions {
  /** Ends after this many. Default: never. */
  frames?: number | undefined;
  /** ETIMEDOUT if one frame takes this long on the rig's clock. */
  timeoutMs?: number | undefined;
}

export function intervalOf(fps: number | string | undefined): Fraction | undefined {
  const interval = fps === undefined ? undefined : parseRate(fps);
  if (fps !== undefined && !interval) throw new ErrnoError('EINVAL', `${quote(String(fps))} is not a frame rate`);
  return interval;
}

/** An open node. These methods are short for common ioctls on its main stream; `ioctl` has them all. */
export class Camera extends RemoteFile {
  /** Its public number in traces and state. */
  readonly id: number;
  readonly node: NodeInfo;
  /** Its capture stream, or else its output stream. */
  readonly type: BufferType;
  private interval: Fraction | undefined;
  private streaming = false;

  constructor(endpoint: Endpoint, opened: OpenResponse) {
    super(endpoint, opened.handle);
    this.id = opened.id;
    this.node = opened.node ?? NodeInfo.create();
    this.type = mainStream(this.node.capabilities);
  }

  async setPriority(priority: Priority): Promise<void> {
    await this.ioctl('S_PRIORITY', { priority });
  }

  async getFormat(): Promise<PixFormat> {
    return pixOf(await this.ioctl('G_FMT', { type: this.type }));
  }

  /** Changes what is given, and keeps the size and pixel format otherwise. Returns what the device made of it. */
  async setFormat(pix: DeepPartial<PixFormat>): Promise<PixFormat> {
    return pixOf(await this.ioctl('S_FMT', await this.changed(pix)));
  }

  async tryFormat(pix: DeepPartial<PixFormat>): Promise<PixFormat> {
    return pixOf(await this.ioctl('TRY_FMT', await this.changed(pix)));
  }

  /** Returns the interval that the device chose. */
  async setFrameRate(fps: number | string): Promise<Fraction | undefined> {
    return (await this.ioctl('S_PARM', { type: this.type, parameters: { timePerFrame: intervalOf(fps) } })).parameters
      ?.timePerFrame;
  }

  /** By id, or by v4l2-ctl's name of a standard control. */
  async getControl(control: number | string): Promise<number> {
    return (await this.ioctl('G_CTRL', { id: idOf(control) })).value;
  }

  /** Returns the value that the device took. */
  async setControl(control: number | string, value: number, options?: WaitOptions): Promise<number> {
    return (await this.ioctl('S_CTRL', { id: idOf(control), value }, options)).value;
  }

  /** Returns how many there are. */
  async requestBuffers(count: number, memory = Memory.MMAP): Promise<number> {
    return (await this.ioctl('REQBUFS', { type: this.type, memory, count })).count;
  }

  /** An MMAP buffer by its index, or any buffer. */
  async queueBuffer(buffer: number | DeepPartial<VideoBuffer>): Promise<VideoBuffer> {
    const given = {
      type: this.type,
      memory: Memory.MMAP,
      ...(typeof buffer === 'number' ? { index: buffer } : buffer),
    };
    return (await this.ioctl('QBUF', { buffer: given })).buffer ?? VideoBuffer.create();
  }

  async dequeueBuffer(options?: WaitOptions): Promise<VideoBuffer> {
    return (await this.ioctl('DQBUF', { type: this.type }, options)).buffer ?? VideoBuffer.create();
  }

  async streamOn(): Promise<void> {
    await this.ioctl('STREAMON', { type: this.type });
    this.streaming = true;
  }

  async streamOff(): Promise<void> {
    await this.ioctl('STREAMOFF', { type: this.type });
    this.streaming = false;
  }

  /** Sets the nearest format and rate, queues MMAP buffers and starts the stream. */
  async start({ fps, buffers = 4, ...requested }: StreamSettings = {}): Promise<void> {
    const call = this.ioctl.bind(this);
    this.interval = (await configure(call, this.type, { ...requested, interval: intervalOf(fps) })).interval;
    const count = await this.requestBuffers(buffers);
    try {
      for (let index = 0; index < count; index++) await this.queueBuffer(index);
      await this.streamOn();
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Stops the stream and frees the buffers. It succeeds if the device or the server has gone. */
  async stop(): Promise<void> {
    try {
      await this.streamOff();
      await this.requestBuffers(0);
    } catch (error) {
      if (!(error instanceof TransportError) && !hasErrno(error, 'ENODEV', 'EBADF', 'ESHUTDOWN')) throw error;
    }
  }

  /** The frames of the stream that `start` or `streamOn` began. Without one, it starts its own and stops it after. */
  async *frames({ frames, timeoutMs, signal, ...settings }: StreamSettings & FrameOptions = {}): AsyncGenerator<
    Frame,
    void
  > {
    const own = !this.streaming;
    if (own) await this.start(settings);
    try {
      const request = { handle: this.token, type: this.type, chunkSize, wait: { timeoutMs } };
      let received = 0;
      const remaining = () =>
        frames ? (received < frames ? { ...request, frames: frames - received } : undefined) : request;
      const chunks = this.endpoint.frames.follow(services.video.methods.streamFrames, remaining, { signal });
      for await (const frame of joinChunks(chunks, this.interval)) {
        received++;
        yield frame;
      }
    } finally {
      if (own) await this.stop();
    }
  }

  /** Plays frames on the node's output queue, no faster than it takes them. Returns how many, once all are played. */
  async push(frames: Many<OutgoingFrame>, options?: AbortOptions): Promise<number> {
    const handle = this.token;
    async function* requests(): AsyncGenerator<DeepPartial<PushFramesRequest>> {
      yield { handle };
      for await (const frame of frames) for (const chunk of outgoingChunks(frame)) yield { chunk };
    }
    return (await this.endpoint.video.pushFrames(requests(), options)).frames;
  }

  /** The events that the handle has subscribed to with SUBSCRIBE_EVENT. */
  async *events(options?: AbortOptions): AsyncGenerator<Event, void> {
    const request = () => ({ handle: this.token });
    for await (const { event } of this.endpoint.calls.follow(services.video.methods.watchEvents, request, options))
      if (event) yield event;
  }

  private async changed(pix: DeepPartial<PixFormat>): Promise<{ format: DeepPartial<Format> }> {
    const { width, height, pixelFormat, field } = await this.getFormat();
    return { format: { type: this.type, pix: { width, height, pixelFormat, field, ...pix } } };
  }
}

function pixOf({ format }: { format?: Format | undefined }): PixFormat {
  return format?.pix ?? PixFormat.create();
}

function idOf(control: number | string): number {
  const id = typeof control === 'number' ? control : controlId(control);
  if (id === undefined)
    throw new ErrnoError(
      'EINVAL',
      `unknown control ${quote(String(control))}: ${suggest(String(control), controlNames)}`,
    );
  return id;
}
