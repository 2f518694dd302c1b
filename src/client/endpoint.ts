import { services } from '../core/services.js';
import { Connection, type ConnectOptions, type Stub } from './connection.js';

/** The raw RPCs of one server. Frames have a connection of their own, so that an ioctl never queues behind one. */
export class Endpoint {
  readonly calls: Connection;
  readonly frames: Connection;
  readonly file: Stub<typeof services.file>;
  readonly video: Stub<typeof services.video>;
  readonly subdev: Stub<typeof services.subdev>;
  readonly media: Stub<typeof services.media>;
  readonly capture: Stub<typeof services.capture>;
  readonly lab: Stub<typeof services.lab>;

  constructor(
    readonly address: string,
    options: ConnectOptions,
  ) {
    this.calls = new Connection(address, options);
    this.frames = new Connection(address, options);
    const [file, video] = [this.frames.stub(services.file), this.frames.stub(services.video)];
    const { read, write, readBuffer, writeBuffer } = file;
    this.file = { ...this.calls.stub(services.file), read, write, readBuffer, writeBuffer };
    this.video = { ...this.calls.stub(services.video), streamFrames: video.streamFrames, pushFrames: video.pushFrames };
    this.subdev = this.calls.stub(services.subdev);
    this.media = this.calls.stub(services.media);
    this.capture = this.frames.stub(services.capture);
    this.lab = this.calls.stub(services.lab);
  }

  close(): void {
    this.calls.close();
    this.frames.close();
  }
}

/** The lease of what is about to be held. It matters only if the process dies before the hold begins. */
export const LEASE_BEFORE_HOLD_MS = 20_000;

/** Starts a Hold or a HoldRig, and returns once the server has it. The promise inside settles when it ends. */
export async function hold(stream: AsyncGenerator<unknown, void>): Promise<{ ended: Promise<void> }> {
  await stream.next();
  const ignore = (): void => undefined;
  return { ended: stream.next().then(ignore, ignore) };
}
