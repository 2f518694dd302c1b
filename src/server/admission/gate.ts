/*
 * Stands between Node's HTTP/2 server and grpc-js, which would read every request at once and serve calls in the order
 * of their bytes. grpc-js does not export its servers: if they are not made where we expect, it serves on unguarded,
 * and the log says so.
 */
import {
  constants,
  type Http2Server,
  type IncomingHttpHeaders,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Socket } from 'node:net';
import type { Server as GrpcServer } from '@grpc/grpc-js';
import type { ErrnoError } from '../../base/errors.js';
import { inTurn } from '../../base/turns.js';
import type { Account } from '../../core/account.js';
import { costs } from '../../core/costs.js';
import type { Host } from '../../core/host.js';
import { CLIENT_HEADER } from '../../protocol/continuity.js';
import { pathOf, services, type Method } from '../../protocol/services.js';
import { toStatus } from '../status.js';
import { Bodies, type Admitted } from './bodies.js';
import { Clients } from './clients.js';
import { Connections, type Connection } from './connections.js';

/** With more calls than this waiting for their turn, a connection is not read. */
const MOST_WAITING = 32;
/** A client at its limit must still be able to stream, close and delete. A connection may have so many calls past it. */
const MOST_OVERDRAWN = 64;
const LONGEST_NAME = 64;

const methods = new Map(
  Object.values(services).flatMap((service) =>
    Object.values<Method>(service.methods).map((method) => [pathOf(method), method] as const),
  ),
);

const ADMISSION = Symbol('admission');

type StreamListener = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void;

/** Calls `prepare` with each HTTP/2 server that grpc-js makes, before it listens. False if that cannot be arranged. */
export function onHttp2Server(grpc: GrpcServer, prepare: (server: Http2Server) => void): boolean {
  const inside = grpc as unknown as { createHttp2Server?: (...given: unknown[]) => Http2Server };
  const create = inside.createHttp2Server?.bind(grpc);
  if (!create) return false;
  inside.createHttp2Server = (...given) => {
    const server = create(...given);
    prepare(server);
    return server;
  };
  return true;
}

/** Cancelled calls take turns like any others, so they need no limit of their own. False if Node cannot lift it. */
function liftResetLimit(grpc: GrpcServer): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  const { commonServerOptions } = grpc as unknown as { commonServerOptions?: object };
  if (!commonServerOptions || major < 22 || (major === 22 && minor < 10)) return false;
  Object.assign(commonServerOptions, { streamResetBurst: 2 ** 31 - 1, streamResetRate: 2 ** 31 - 1 });
  return true;
}

/** The admission of the call on an HTTP/2 stream. */
export function admissionOf(stream: object | undefined): Admitted | undefined {
  return (stream as { [ADMISSION]?: Admitted } | undefined)?.[ADMISSION];
}

/** Charges connections and calls, and has the calls of each client take turns with the others'. */
export class Gate {
  readonly connections: Connections;
  private readonly clients: Clients;
  private readonly bodies: Bodies;
  private readonly bySession = new WeakMap<object, Connection>();
  private readonly limitsResets: boolean;

  constructor(grpc: GrpcServer, host: Host) {
    this.limitsResets = !liftResetLimit(grpc);
    this.connections = new Connections(host);
    this.clients = new Clients(host);
    this.bodies = new Bodies(host.limits);
    if (!onHttp2Server(grpc, (server) => this.guard(server)))
      host.log.warn({}, 'with this version of @grpc/grpc-js, connections and requests in flight are not limited');
  }

  private guard(server: Http2Server): void {
    const listeners = server.listeners('stream') as StreamListener[];
    const serve: StreamListener = (stream, headers) => listeners.forEach((listener) => listener(stream, headers));
    server.removeAllListeners('stream');
    server.prependListener('connection', (socket: Socket) => this.connections.accept(socket));
    server.prependListener('session', (session: ServerHttp2Session) => {
      const connection = this.connections.adopt(session);
      if (connection) this.bySession.set(session, connection);
    });
    server.on('stream', (stream, headers) => {
      const connection = stream.session && this.bySession.get(stream.session);
      if (connection) this.arrive(connection, stream, headers, serve);
      else serve(stream, headers);
    });
  }

  private arrive(
    connection: Connection,
    stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
    serve: StreamListener,
  ): void {
    stream.on('error', ignore);
    if (connection.isLeaving) return stream.close(constants.NGHTTP2_REFUSED_STREAM);
    if (this.limitsResets) stream.on('aborted', () => connection.countReset());
    const [account, path] = [this.accountOf(connection, headers), headers[':path'] ?? ''];
    const { requestStream = false, responseStream = false } = methods.get(path) ?? {};
    const refusal = this.connections.begin(connection, account, requestStream || responseStream);
    if (refusal) return refuse(stream, refusal);
    const call = new Admission(stream, account, path);
    call.onEnd(() => this.connections.end(connection));
    if (++connection.waiting > MOST_WAITING) connection.setReading(false);
    inTurn(call.account, () => {
      if (--connection.waiting === 0) connection.setReading(true);
      if (stream.destroyed || stream.closed) return void stream.resume();
      if (!call.tryHold(costs.call)) {
        if (connection.overdrawn >= MOST_OVERDRAWN) return call.refuse(call.account.memory.refusal(costs.call));
        call.hold(costs.call);
        connection.overdrawn++;
        call.onEnd(() => connection.overdrawn--);
      }
      serve(stream, headers);
      this.bodies.meter(call, requestStream);
    });
  }

  private accountOf(connection: Connection, headers: IncomingHttpHeaders): Account {
    const name = headers[CLIENT_HEADER];
    if (typeof name !== 'string' || name.length > LONGEST_NAME) return connection.account;
    if (connection.client?.name !== name) connection.client = { name, account: this.clients.named(name) };
    return connection.client.account;
  }
}

class Admission implements Admitted {
  private held = 0;
  private listeners: (() => void)[] | undefined = [];

  constructor(
    readonly stream: ServerHttp2Stream,
    readonly account: Account,
    readonly path: string,
  ) {
    Reflect.set(stream, ADMISSION, this);
    stream.on('close', () => {
      const { listeners = [] } = this;
      this.listeners = undefined;
      account.memory.give(this.held);
      for (const listener of listeners) listener();
    });
  }

  tryHold(bytes: number): boolean {
    if (!this.listeners) return true;
    const hasRoom = this.account.memory.tryTakeBulk(bytes);
    if (hasRoom) this.held += bytes;
    return hasRoom;
  }

  hold(bytes: number): void {
    if (!this.listeners) return;
    this.account.memory.overdraw(bytes);
    this.held += bytes;
  }

  onEnd(listener: () => void): void {
    if (this.listeners) this.listeners.push(listener);
    else listener();
  }

  refuse(error: ErrnoError): void {
    refuse(this.stream, error);
  }
}

/** Ends a call that has sent nothing yet, and discards its request. */
function refuse(stream: ServerHttp2Stream, error: ErrnoError): void {
  if (stream.destroyed || stream.closed || stream.headersSent) return;
  const { code, details, metadata } = toStatus(error);
  const status = { 'grpc-status': code, 'grpc-message': encodeURI(details), ...metadata.toHttp2Headers() };
  stream.respond({ ':status': 200, 'content-type': 'application/grpc+proto', ...status }, { endStream: true });
  // grpc-js would take what is left for a request.
  stream.removeAllListeners('data').removeAllListeners('end').resume();
}

function ignore(): void {}
