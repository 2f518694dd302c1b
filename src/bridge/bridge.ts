import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import { makeSocketFolder } from '../base/socket-folder.js';
import type { Rig } from '../client/rig.js';
import { errnos } from '../uapi/errno.js';
import { INTERRUPTED, type Caller } from './caller.js';
import { FileTable } from './file-table.js';
import { Bindings } from './hotplug/bindings.js';
import { Monitors } from './hotplug/monitors.js';
import { poll } from './polling.js';
import { Connection, type Services } from './preload/connection.js';
import { findLibrary } from './preload/library.js';
import type { Message } from './preload/wire.js';
import { Remote } from './remote.js';
import { systemCalls } from './system-calls.js';
import { Tree } from './tree/tree.js';
import { ueventsBetween } from './tree/uevents.js';

/** Gives a rig's nodes to the programs that run in its `environment`, by relaying their calls to a server. */
export class Bridge {
  /** Holds the socket and the tree. Only its owner may enter. */
  readonly folder = makeSocketFolder('v4l2d-run-');
  readonly monitors = new Monitors();
  readonly tree = new Tree(join(this.folder, 'root'), (event) => this.monitors.announce(event));
  readonly bindings: Bindings;
  readonly files: FileTable;
  private readonly connections = new Set<Connection>();
  private readonly closing = new Cancellation();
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
    watch: async (file, events, interruption) => void (await poll(this.files, [{ file, events }], -1, interruption)),
    write: (file, data) => this.writeAll(file, data).catch(() => undefined),
    monitor: (port, socket) => this.monitors.add(port, socket),
  };

  private constructor(
    readonly rig: Rig,
    private readonly remote: Remote,
  ) {
    this.bindings = new Bindings(rig);
    this.files = new FileTable(remote);
    process.once('exit', this.removeFolder);
  }

  /** Fails if the server cannot list the rig's nodes. */
  static async start(rig: Rig): Promise<Bridge> {
    const devices = await rig.devices();
    const remote = new Remote(rig);
    const bridge = new Bridge(rig, remote);
    try {
      bridge.tree.show(devices);
      await once(bridge.server.listen(join(bridge.folder, 'socket')), 'listening');
    } catch (error) {
      await bridge.close();
      throw error;
    }
    void remote.watchDevices(() => void bridge.refresh(), bridge.closing);
    return bridge;
  }

  /** Whether the connection to the server has broken, and did not come back within the server's grace time. */
  get hasLostServer(): boolean {
    return this.remote.isLost;
  }

  get transportFailure(): string | undefined {
    return this.remote.transportFailure;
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
        const devices = await this.remote.listDevices().catch(() => undefined);
        if (!this.closing.reason) this.tree.show(devices ? this.bindings.hardwareOf(devices) : []);
      })
      .catch(() => undefined));
  }

  /** Closes every handle and removes the folder. A program that is still running sees its cameras unplugged. */
  async close(): Promise<void> {
    this.closing.cancel(INTERRUPTED);
    this.server.close();
    this.removeFolder();
    for (const event of ueventsBetween(this.tree.devices, [])) this.monitors.announce(event);
    for (const connection of this.connections) connection.end();
    process.off('exit', this.removeFolder);
    await this.files.opensEnded();
    await this.files.settled();
  }

  private async writeAll(file: number, data: Buffer): Promise<void> {
    const attribute = this.files.findAttribute(file);
    if (attribute) return attribute(data);
    await this.files.use(file, async ({ handle }) => {
      for (let rest = data; rest.length > 0;) {
        rest = rest.subarray((await handle.callAndWait('write', { data: rest }, { interruption: this.closing })).count);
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
