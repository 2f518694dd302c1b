import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Rig } from '../client/rig.js';
import { ErrnoError } from '../core/errors.js';
import { errnos } from '../uapi/errno.js';
import type { Caller } from './caller.js';
import { Connection, type Services } from './connection.js';
import { Files } from './files.js';
import { findLibrary } from './library.js';
import { poll } from './polling.js';
import { type LocalReader, Remote } from './remote.js';
import { systemCalls } from './system-calls.js';
import { Tree } from './tree.js';
import type { Message } from './wire.js';

/** The room in sun_path that is left for the temporary folder's path. */
const LONGEST_TMPDIR = 80;

/** Gives a rig's nodes to the programs that run in its `environment`, by relaying their calls to a server. */
export class Bridge {
  /** Holds the socket and the tree. Only its owner may enter. */
  readonly folder = makeFolder();
  readonly tree = new Tree(join(this.folder, 'root'));
  readonly files: Files;
  private readonly connections = new Set<Connection>();
  private readonly closed = new AbortController();
  private readonly removeFolder = () => rmSync(this.folder, { recursive: true, force: true });
  private refreshed = Promise.resolve();
  private readonly server = createServer((socket) => {
    const connection = new Connection(socket, this.services);
    this.connections.add(connection);
    socket.on('close', () => this.connections.delete(connection));
  });
  private readonly services: Services = {
    call: (request, caller) => this.call(request, caller),
    retain: (id) => this.files.retain(id),
    watch: async (file, events, signal) => void (await poll(this.files, [{ file, events }], -1, signal)),
    write: (file, data) => this.writeAll(file, data).catch(() => undefined),
  };

  private constructor(private readonly remote: Remote) {
    this.files = new Files(remote);
    process.once('exit', this.removeFolder);
  }

  /** Fails if the server cannot list the rig's nodes. */
  static async start(rig: Rig, readLocally?: LocalReader): Promise<Bridge> {
    const devices = await rig.devices();
    const remote = new Remote(rig, readLocally);
    const bridge = new Bridge(remote);
    try {
      bridge.tree.show(devices);
      await once(bridge.server.listen(join(bridge.folder, 'socket')), 'listening');
    } catch (error) {
      await bridge.close();
      throw error;
    }
    void remote.watchDevices(() => void bridge.refresh(), bridge.closed.signal);
    return bridge;
  }

  /** Whether the connection to the server has broken. It is not made again. */
  get hasLostServer(): boolean {
    return this.remote.isLost;
  }

  /** `base`, with what makes a program load the library and find this bridge. Builds the library if need be. */
  async environment(base: NodeJS.ProcessEnv = process.env): Promise<NodeJS.ProcessEnv> {
    let library = await findLibrary(this.folder, base);
    // LD_PRELOAD has no way to quote these.
    if (/[\s:]/.test(library)) {
      const link = join(mkdtempSync(join(this.folder, 'lib')), 'libv4l2d.so');
      symlinkSync(library, link);
      library = link;
    }
    return {
      ...base,
      V4L2D_BRIDGE: this.folder,
      LD_PRELOAD: [base.LD_PRELOAD, library].filter(Boolean).join(':'),
      // A program built with AddressSanitizer otherwise refuses to start after any preloaded library.
      ASAN_OPTIONS: ['verify_asan_link_order=0', base.ASAN_OPTIONS].filter(Boolean).join(':'),
    };
  }

  /** Without a server, there are no devices. */
  refresh(): Promise<void> {
    return (this.refreshed = this.refreshed
      .then(async () => {
        const devices = await this.remote.listDevices().catch(() => []);
        if (!this.closed.signal.aborted) this.tree.show(devices);
      })
      .catch(() => undefined));
  }

  /** Closes every handle and removes the folder. A program that is still running sees its cameras unplugged. */
  async close(): Promise<void> {
    this.closed.abort();
    this.server.close();
    for (const connection of this.connections) connection.end();
    this.removeFolder();
    process.off('exit', this.removeFolder);
    await this.files.settled();
  }

  private async writeAll(file: number, data: Buffer): Promise<void> {
    await this.files.use(file, async ({ handle }) => {
      for (let rest = data; rest.length > 0;) {
        rest = rest.subarray((await handle.callAndWait('write', { data: rest }, { signal: this.closed.signal })).count);
      }
    });
  }

  private async call(request: Message, caller: Caller): Promise<number | bigint> {
    try {
      return (await systemCalls.get(request.type)?.(this, request, caller)) ?? -errnos.ENOSYS;
    } catch (error) {
      return -ErrnoError.from(error).number;
    }
  }
}

function makeFolder(): string {
  const preferred = realpathSync(tmpdir());
  const fits = Buffer.byteLength(preferred) <= LONGEST_TMPDIR && !/[\s:]/.test(preferred);
  return mkdtempSync(join(fits ? preferred : realpathSync('/tmp'), 'v4l2d-run-'));
}
