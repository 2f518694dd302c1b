import { readFile } from 'node:fs/promises';
import { ErrnoError, hasErrno, messageOf } from '../base/errors.js';
import { TextKind } from '../gen/v4l2d/v1/lab.js';
import { DEFAULT_ADDRESS } from '../protocol/address.js';
import type { DirectSession } from '../protocol/direct.js';
import { intervalOf, type Camera } from './camera.js';
import { Cancels } from './cancels.js';
import { Continuity } from './continuity.js';
import { creatorOf } from './creator.js';
import { Endpoint, hold, LEASE_BEFORE_HOLD_MS } from './endpoint.js';
import { captureFrames, type Frame } from './frame.js';
import { GrpcConnection, type ConnectOptions } from './grpc-connection.js';
import { FileSender, textOf, type Description } from './rig-files.js';
import { Rig, type CaptureOptions, type OpenOptions } from './rig.js';
import { withDefaults } from './settings.js';

/** What is left out comes from V4L2D_TOKEN, V4L2D_TLS, V4L2D_TLS_* and V4L2D_NO_FOLLOW. */
export interface ClientOptions extends ConnectOptions {
  /** False keeps to the given address, as a port-forward needs, where a replica names its own. */
  followAddress?: boolean | undefined;
  /** @internal Of the server, if that is in this process. Calls then go to it directly. */
  session?: DirectSession | undefined;
}

export interface RigOptions {
  /** Leaves the rig on a lease of this length. By default it is held until it is deleted or this process ends. */
  leaseMs?: number | undefined;
  /** What errors call the description. Its paths start from this name's folder. */
  fileName?: string | undefined;
  /** @internal What lists of rigs call this program. Default: its script's name. */
  program?: string | undefined;
}

/** A client of one server, or of the replicas behind one name. It connects at the first call. */
export class Client implements Disposable {
  /** Every RPC as it is in the protocol: `client.rpc.lab.listRigs()`. */
  readonly rpc: Endpoint;
  private readonly options: ClientOptions;
  private readonly endpoints = new Map<string, Endpoint>();

  constructor(address = process.env.V4L2D_SERVER || DEFAULT_ADDRESS, options: ClientOptions = {}) {
    this.options = withDefaults(options);
    this.rpc = this.endpoint(address);
  }

  /** A rig that exists, by its token. With none, the rig `default`. */
  rig(token = ''): Rig {
    return new Rig(this.rpc, token, this.follow);
  }

  /** Opens a node of the rig `default`. */
  open(path?: string, options?: OpenOptions): Promise<Camera> {
    return this.rig().open(path, options);
  }

  /** Streams from a private device of a profile. Any replica can answer. */
  async *capture(
    profile: string,
    { fps, signal, ...rest }: CaptureOptions & { unpaced?: boolean; stamp?: boolean } = {},
  ): AsyncGenerator<Frame, void> {
    yield* captureFrames(this.rpc, { ...rest, profile, interval: intervalOf(fps) }, signal);
  }

  /** Makes a rig. Profiles and footage that it names by path are sent along. */
  async createRig(description: Description, { leaseMs, fileName = 'rig', program }: RigOptions = {}): Promise<Rig> {
    const text = textOf(description);
    const send = (): Promise<FileSender> => new FileSender(this.rpc, this.follow).sendFor(TextKind.RIG, fileName, text);
    const { endpoint, files } = await send();
    const created = await endpoint.lab
      .createRig({ text, fileName, files, leaseMs: leaseMs ?? LEASE_BEFORE_HOLD_MS, creator: creatorOf(program) })
      .catch(async (error: unknown) => {
        if (!hasErrno(error, 'EINVAL') || error.reason !== 'INVALID_FILE' || !error.message.endsWith('…')) throw error;
        // A status has no room for every mistake.
        const again = await send();
        const { problems } = await again.endpoint.lab.checkRig({ text, fileName, files: again.files });
        throw new ErrnoError('EINVAL', problems.join('\n'), { reason: error.reason });
      });
    const rig = new Rig(this.follow(created.address) ?? endpoint, created.rig, this.follow, created.warnings);
    if (leaseMs === undefined) await hold(rig.endpoint, { rig: rig.token });
    return rig;
  }

  /** Makes a rig from a file on this machine. */
  async loadRig(path: string, options: Omit<RigOptions, 'fileName'> = {}): Promise<Rig> {
    const text = await readFile(path).catch((error: unknown) => {
      throw new ErrnoError('ENOENT', `cannot read ${path}: ${messageOf(error)}`, { reason: 'INVALID_FILE' });
    });
    return this.createRig(text, { ...options, fileName: path });
  }

  /** Drops the connections, which closes the handles and deletes the rigs that the client holds. */
  close(): void {
    for (const endpoint of this.endpoints.values()) endpoint.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  private readonly follow = (address: string): Endpoint | undefined =>
    address && this.options.followAddress !== false && !this.options.session ? this.endpoint(address) : undefined;

  private endpoint(address: string): Endpoint {
    const endpoint = this.endpoints.get(address) ?? this.connect(address);
    this.endpoints.set(address, endpoint);
    return endpoint;
  }

  private connect(address: string): Endpoint {
    const { session, token } = this.options;
    if (session) return Endpoint.direct(address, session, token);
    const continuity = new Continuity(address, token);
    const cancels = new Cancels();
    const connection = (): GrpcConnection => new GrpcConnection(address, this.options, continuity, cancels);
    return new Endpoint(address, connection(), connection(), token);
  }
}
