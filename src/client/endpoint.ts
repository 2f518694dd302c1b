import type { DirectSession } from '../protocol/direct.js';
import { services, type Method, type Service } from '../protocol/services.js';
import type { AbortOptions, Connection, Stub } from './connection.js';
import { DirectConnection } from './direct-connection.js';

const WITH_FRAMES = new Set(['Read', 'Write', 'ReadBuffer', 'WriteBuffer', 'StreamFrames', 'PushFrames', 'Capture']);

/** The raw RPCs of one server. */
export class Endpoint {
  readonly file: Stub<typeof services.file>;
  readonly video: Stub<typeof services.video>;
  readonly subdev: Stub<typeof services.subdev>;
  readonly media: Stub<typeof services.media>;
  readonly capture: Stub<typeof services.capture>;
  readonly lab: Stub<typeof services.lab>;

  readonly #token: string | undefined;

  constructor(
    readonly address: string,
    readonly calls: Connection,
    /** Frames may have a connection of their own, so that an ioctl never queues behind one. */
    readonly frames = calls,
    token?: string,
  ) {
    this.#token = token;
    this.file = this.stub(services.file);
    this.video = this.stub(services.video);
    this.subdev = this.stub(services.subdev);
    this.media = this.stub(services.media);
    this.capture = this.stub(services.capture);
    this.lab = this.stub(services.lab);
  }

  /** @internal For a server in this process. Other processes reach it at `address`, with `token`. */
  static direct(address: string, session: DirectSession, token?: string): Endpoint {
    return new Endpoint(address, new DirectConnection(session), undefined, token);
  }

  /** The variable that gives another process an endpoint's bearer token. */
  static tokenVariable(endpoint: Endpoint): Record<string, string> {
    return endpoint.#token ? { V4L2D_TOKEN: endpoint.#token } : {};
  }

  close(): void {
    this.calls.close({ leave: true });
    this.frames.close();
  }

  /** @internal */
  connectionFor({ name }: Method): Connection {
    return WITH_FRAMES.has(name) ? this.frames : this.calls;
  }

  private stub<S extends Service>({ methods }: S): Stub<S> {
    const stub: Record<string, unknown> = {};
    for (const [key, method] of Object.entries(methods))
      if (key !== 'calls') stub[key] = this.connectionFor(method).callerOf(method);
    return stub as Stub<S>;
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
