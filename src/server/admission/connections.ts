import type { ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import type { ErrnoError } from '../../base/errors.js';
import { ResetMeter } from '../../base/reset-meter.js';
import { Account } from '../../core/account.js';
import { costs } from '../../core/costs.js';
import type { Host } from '../../core/host.js';
import { limitError } from '../../core/limits.js';

/** Room for connections past the limit, so that their calls can be told why they are refused. */
const SPARE = 16;
/** The share of the memory that connections may take. */
const MEMORY_SHARE = 1 / 8;
/** A reset that crosses the reply does not show, so we stop short of the 1,000 that cost the connection. */
const MOST_RESETS = 900;

/** What Node's sockets have inside. HTTP/2 reads the handle directly, so `pause` does nothing. */
interface Inside {
  readonly _handle?: { readStop?(): void; readStart?(): void } | null;
  /** Of a TLS socket: the one that was accepted. */
  readonly _parent?: Inside | null;
  [CONNECTION]?: Connection;
}

const CONNECTION = Symbol('connection');

/** One accepted socket. */
export class Connection {
  session: ServerHttp2Session | undefined;
  /** From their headers to their end. */
  calls = 0;
  /** Those that are waiting for their turn. */
  waiting = 0;
  /** Those that were let in although the memory had no room. */
  overdrawn = 0;
  /** Of its latest call that gave a name. */
  client: { readonly name: string; readonly account: Account } | undefined;
  /** It has been sent a GOAWAY, which tells the client that later calls have not run. */
  isLeaving = false;
  /** Who made it busy. */
  user: Account | undefined;
  private ownAccount: Account | undefined;
  private isReading = true;
  private readonly resets = new ResetMeter();

  constructor(
    readonly socket: Socket,
    private readonly host: Host,
  ) {}

  /** For calls that name no client. */
  get account(): Account {
    return (this.ownAccount ??= new Account(this.host));
  }

  /** Leaves further calls in the kernel's buffers, and so in the client. */
  setReading(on: boolean): void {
    if (on === this.isReading || !this.session || this.session.destroyed) return;
    this.isReading = on;
    const handle = (this.session.socket as Inside | undefined)?._handle;
    if (on) handle?.readStart?.();
    else handle?.readStop?.();
  }

  /**
   * Before 22.10, Node has no option for its limit on resets, which takes every call of a connection down. A graceful GOAWAY
   * lifts the limit: the calls in progress go on, and the client makes new ones on another connection.
   */
  countReset(): void {
    if (this.resets.count() < MOST_RESETS || this.isLeaving || !this.session || this.session.destroyed) return;
    this.isLeaving = true;
    this.session.goaway();
  }

  drop(): void {
    this.session?.destroy();
    // After the GOAWAY has left, and whether or not the peer reads it.
    setImmediate(() => this.socket.destroy());
  }
}

/** Keeps the connections of a server within its limits. Past them, the one that has been idle longest gives way. */
export class Connections {
  private readonly most: number;
  private readonly all = new Set<Connection>();
  /** Those with no call, from the longest idle. A gRPC client connects again when it needs to. */
  private readonly idle = new Set<Connection>();
  private readonly account: Account;
  /** How many are busy for each client, which behind a proxy has one for each call. */
  private readonly busy = new WeakMap<Account, number>();

  constructor(private readonly host: Host) {
    const affordable = Math.floor((host.limits.memory * MEMORY_SHARE) / costs.connection);
    this.most = Math.min(host.limits.connections, Math.max(affordable, SPARE));
    this.account = new Account(host);
  }

  get size(): number {
    return this.all.size;
  }

  accept(socket: Socket): void {
    const [oldest] = this.idle;
    if (oldest && this.all.size >= this.most + SPARE) {
      this.forget(oldest);
      oldest.drop();
    }
    const connection = new Connection(socket, this.host);
    (socket as Inside)[CONNECTION] = connection;
    this.all.add(connection);
    this.idle.add(connection);
    this.account.memory.overdraw(costs.connection);
    socket.once('close', () => this.forget(connection));
  }

  /** The connection under a new session. */
  adopt(session: ServerHttp2Session): Connection | undefined {
    const { socket } = session;
    const inside = socket as Inside;
    const connection = inside[CONNECTION] ?? inside._parent?.[CONNECTION];
    if (!connection) return undefined;
    connection.session = session;
    return connection;
  }

  /** Counts a call. Returns the refusal if the connection is one too many. `end` follows otherwise. */
  begin(connection: Connection, user: Account, lasts: boolean): ErrnoError | undefined {
    if (connection.calls === 0) {
      const held = this.busy.get(user) ?? 0;
      const left = this.most - (this.all.size - this.idle.size) - 1;
      const { reserve } = this.host;
      const kept = Math.floor((this.most * reserve.percent) / 100);
      // A large client's short calls may use half of the reserve, so that it can clean up.
      const isInReserve = held >= kept / 2 && left < (lasts ? kept : kept / 2) && reserve.applies();
      if (left < 0 || isInReserve)
        return this.refusal(left < 0 ? '' : `. This client has ${held}, and the rest are for others (--reserve)`);
      this.busy.set(user, held + 1);
      connection.user = user;
      this.idle.delete(connection);
    }
    connection.calls++;
    return undefined;
  }

  end(connection: Connection): void {
    const { user } = connection;
    if (--connection.calls > 0 || !user) return;
    this.busy.set(user, (this.busy.get(user) ?? 1) - 1);
    if (this.all.has(connection)) this.idle.add(connection);
  }

  private refusal(more: string): ErrnoError {
    const { limits } = this.host;
    if (this.most === limits.connections) return limitError(limits, 'connections', more);
    return limitError(limits, 'memory', `, which is enough for ${this.most} connections with calls${more}`);
  }

  private forget(connection: Connection): void {
    this.idle.delete(connection);
    if (this.all.delete(connection)) this.account.memory.give(costs.connection);
  }
}

/** For the ports of probes and of the page: past `most` connections, the oldest is closed. */
export function keepNewest(most: number): (socket: Socket) => void {
  const open = new Set<Socket>();
  return (socket) => {
    open.add(socket.once('close', () => open.delete(socket)));
    const [oldest] = open;
    if (oldest && open.size > most && open.delete(oldest)) oldest.destroy();
  };
}
