import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { ErrnoError } from '../../base/errors.js';
import type { Errno } from '../../uapi/errno.js';
import { bearerOf, type Access, type Role } from '../access.js';
import { keepNewest, type Connections } from '../admission/connections.js';
import type { Certificates } from '../certificates.js';
import { cannotListen, splitAddress, supportedAddress } from '../listening.js';
import type { HostNames } from './host-names.js';
import { Metrics } from './metrics.js';
import { PageHandles } from './page/handles.js';
import { Viewfinders } from './page/viewfinders.js';
import { WatchedRigs } from './page/watched-rigs.js';
import { reply, type HttpContext } from './route.js';
import { routes } from './routes.js';

export interface HttpOptions extends Omit<HttpContext, 'startId' | 'metrics' | 'viewfinders' | 'handles' | 'watched'> {
  readonly hostNames: HostNames;
  readonly access: Access;
  readonly certificates: Certificates | undefined;
  readonly connections: Connections;
}

const MOST_CONNECTIONS = 128;

/** What is not listed is 409. */
const statuses: Partial<Record<Errno, number>> = {
  EINVAL: 400,
  ERANGE: 400,
  ENOENT: 404,
  EBADF: 404,
  ENODEV: 404,
  EFBIG: 413,
  ESHUTDOWN: 503,
};

/** The HTTP port. It has the gRPC port's tokens and certificates. */
export class HttpServer {
  private readonly server: Server;
  private readonly context: HttpContext;

  constructor(private readonly options: HttpOptions) {
    const { lab, connections, certificates } = options;
    this.context = {
      ...options,
      startId: randomUUID(),
      metrics: new Metrics(lab, connections),
      viewfinders: new Viewfinders(),
      handles: new PageHandles(),
      watched: new WatchedRigs(),
    };
    if (certificates) {
      // Probes have no certificate, so it is the route that refuses, not the handshake.
      const secure = createSecureServer({
        ...certificates.current,
        requestCert: certificates.isMutual,
        rejectUnauthorized: false,
      });
      certificates.listeners.push((pems) => secure.setSecureContext(pems));
      this.server = secure;
    } else this.server = createServer();
    this.server.on('connection', keepNewest(MOST_CONNECTIONS));
    this.server.on('request', (request, response) => {
      this.answer(request, response).catch((error: unknown) => this.fail(response, error));
    });
  }

  /** Resolves to the address, with the port that was picked. */
  async listen(address: string): Promise<string> {
    const { host, port } = splitAddress(await supportedAddress(address));
    if (host === 'unix') throw new ErrnoError('EINVAL', 'the HTTP port needs HOST:PORT');
    await once(this.server.listen(port, host.replace(/^\[(.*)\]$/, '$1')), 'listening').catch((error: Error) => {
      throw cannotListen(address, error);
    });
    return `${host}:${(this.server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.context.metrics.close();
    this.context.viewfinders.close();
    this.server.close().closeAllConnections();
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
    response.setHeader('cross-origin-resource-policy', 'same-origin');
    const [path, query] = (request.url ?? '').split(/\?(.*)/s);
    const candidates = routes.filter((route) => route.path === path);
    const route = candidates.find(({ method }) => method === (request.method === 'HEAD' ? 'GET' : request.method));
    // Before the token, so that a browser does not ask for it on behalf of another site.
    const stranger = route && !route.anyHost && this.options.hostNames.refusal(request.headers.host);
    if (stranger) return reply(response, 403, `${stranger}\n`);
    if (!this.admits(route?.role ?? 'device', request, response)) return;
    if (route) return route.handle({ ...this.context, request, response, query: new URLSearchParams(query) });
    if (candidates.length === 0) return reply(response, 404, 'no such page\n');
    reply(response.setHeader('allow', candidates.map(({ method }) => method).join(', ')), 405, 'wrong method\n');
  }

  /** Sends the refusal if it does not. */
  private admits(role: Role, request: IncomingMessage, response: ServerResponse): boolean {
    if (role === 'anyone') return true;
    const { access, certificates } = this.options;
    const refusal = access.refusal(role, tokenOf(request));
    if (certificates?.isMutual && !isCertified(request.socket as TLSSocket))
      reply(response, 403, 'this server needs a client certificate from its authority\n');
    else if (refusal?.isKnown) reply(response, 403, `${refusal.message}\n`);
    else if (refusal) {
      response.setHeader('www-authenticate', ['Bearer realm="v4l2d"', 'Basic realm="v4l2d"']);
      reply(response, 401, `${refusal.message}\n`);
    } else if (isForged(request)) reply(response, 403, 'a page of another site may not change anything\n');
    return !response.headersSent;
  }

  private fail(response: ServerResponse, thrown: unknown): void {
    const error = ErrnoError.from(thrown);
    const isBug = error.reason === 'INTERNAL';
    if (isBug) this.context.lab.host.log.error({ err: thrown }, 'a request failed unexpectedly');
    if (response.headersSent) response.destroy();
    else reply(response, isBug ? 500 : (statuses[error.errno] ?? 409), `${error.message}\n`);
  }
}

/** A browser can only ask its user for a name and a password. The password is the token. */
function tokenOf({ headers: { authorization = '' } }: IncomingMessage): string | undefined {
  const basic = /^basic +(\S+)$/i.exec(authorization)?.[1];
  return basic ? /:(.*)/s.exec(Buffer.from(basic, 'base64').toString())?.[1] : bearerOf(authorization);
}

/** Node calls a resumed TLS 1.3 session authorized even if it began without a certificate. */
function isCertified(socket: TLSSocket): boolean {
  return socket.authorized && socket.getPeerX509Certificate() !== undefined;
}

/** A browser adds the password and the certificate to whatever another site makes it send. */
function isForged({ method, headers: { origin, host } }: IncomingMessage): boolean {
  return method !== 'GET' && method !== 'HEAD' && origin !== undefined && origin.replace(/^https?:\/\//, '') !== host;
}
