import { services } from '../protocol/services.js';
import { Connection, type AbortOptions, type ConnectOptions, type Stub } from './connection.js';
import { Continuity } from './continuity.js';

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

  readonly #token: string | undefined;

  constructor(
    readonly address: string,
    options: ConnectOptions,
  ) {
    this.#token = options.token;
    const continuity = new Continuity(address, options.token);
    this.calls = new Connection(address, options, continuity);
    this.frames = new Connection(address, options, continuity);
    const [file, video] = [this.frames.stub(services.file), this.frames.stub(services.video)];
    const { read, write, readBuffer, writeBuffer } = file;
    this.file = { ...this.calls.stub(services.file), read, write, readBuffer, writeBuffer };
    this.video = { ...this.calls.stub(services.video), streamFrames: video.streamFrames, pushFrames: video.pushFrames };
    this.subdev = this.calls.stub(services.subdev);
    this.media = this.calls.stub(services.media);
    this.capture = this.frames.stub(services.capture);
    this.lab = this.calls.stub(services.lab);
  }

  /** The variable that gives another process an endpoint's bearer token. */
  static tokenVariable(endpoint: Endpoint): Record<string, string> {
    return endpoint.#token ? { V4L2D_TOKEN: endpoint.#token } : {};
  }

  close(): void {
    this.calls.close({ leave: true });
    this.frames.close();
  }
}

/** The lease of what is about to be held. It matters only if the process dies before the hold begins. */
export const LEASE_BEFORE_HOLD_MS = 20_000;

/** Starts a Hold or a HoldRig, and returns once the server has it. The promise inside settles when it ends. */
export async function hold(
  { calls }: Endpoint,
  held: { handle: string } | { rig: string },
  options?: AbortOptions,
): Promise<{ ended: Promise<void> }> {
  const method = 'rig' in held ? services.lab.methods.holdRig : services.file.methods.hold;
  const stream = calls.follow(method, () => held, options);
  await stream.next();
  const drain = async (): Promise<void> => {
    while (!(await stream.next()).done);
  };
  return { ended: drain().catch(() => undefined) };
}
