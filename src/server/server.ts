import { Server as ProbeServer, ServerCredentials } from '@grpc/grpc-js';
import { sleep } from '../base/long-timer.js';
import { loadBuiltInDrivers } from '../lab/config/built-in-drivers.js';
import type { NamedText } from '../lab/config/rig-reader.js';
import { Lab, type LabOptions } from '../lab/lab.js';
import { isLocal } from '../protocol/address.js';
import type { DirectSession } from '../protocol/direct.js';
import { Access, type TokenOptions } from './access.js';
import { keepNewest } from './admission/connections.js';
import { onHttp2Server } from './admission/gate.js';
import { Certificates, type TlsFiles } from './certificates.js';
import { Continuity, heartbeatOf, type ContinuityOptions } from './continuity.js';
import { directSession } from './direct-session.js';
import { GrpcServer } from './grpc-server.js';
import { HostNames } from './http/host-names.js';
import type { HttpServer } from './http/server.js';
import { bind } from './listening.js';
import { Rpcs } from './rpcs.js';

const PROBE_CONNECTIONS = 64;
const DEFAULT_KEEPALIVE_MS = 20_000;

export interface ServerOptions extends LabOptions, TokenOptions, ContinuityOptions {
  /** HOST:PORT, or `unix:PATH`. Port 0 picks one. Default: 127.0.0.1:0. */
  listen?: string | undefined;
  /** HOST:PORT for health, metrics and the web page. Default: none. */
  http?: string | undefined;
  /** Names by which browsers may ask for the web page, besides addresses, localhost and the hosts of `http` and `advertise`. */
  allowedHosts?: readonly string[] | undefined;
  /** HOST:PORT for gRPC health alone, without TLS, which Kubernetes' probes cannot do. Default: none. */
  health?: string | undefined;
  /** For gRPC and HTTP. The files are read again when they change. */
  tls?: TlsFiles | undefined;
  /** How often a peer is pinged, and how long it has to answer. 0 is never. Default: 20 s, or never on loopback. */
  keepaliveMs?: number | undefined;
  /** How long `close` goes on serving after it has turned readiness off. Default: 0. */
  shutdownDelayMs?: number | undefined;
  /** The HOST:PORT at which clients reach this very replica. */
  advertise?: string | undefined;
  /** The rig `default`. Default: one webcam. */
  rig?: NamedText | undefined;
}

export interface Server extends AsyncDisposable {
  /** Where it listens, with the port that it picked. */
  readonly address: string;
  readonly httpAddress: string | undefined;
  readonly healthAddress: string | undefined;
  readonly lab: Lab;
  /** For a client in this process. */
  connect(): DirectSession;
  /** Ends every call with ESHUTDOWN, and deletes every rig. */
  close(): Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  // Only a network hides that a peer is gone. On this machine, a silent one is in a debugger.
  const { listen = '127.0.0.1:0', keepaliveMs = isLocal(listen) ? 0 : DEFAULT_KEEPALIVE_MS } = options;
  const access = new Access(options);
  const heartbeat = heartbeatOf(options);
  const hostNames = new HostNames(options.allowedHosts ?? [], [options.http, options.advertise]);
  // Loading these at their first use would hold up the streams of others.
  await Promise.all([loadBuiltInDrivers(), import('../lab/config/yaml.js')]);
  const lab = await Lab.open(options, options.rig);
  const continuity = new Continuity(lab.host, heartbeat);
  const rpcs = new Rpcs(lab, continuity, options.advertise);
  const front = new GrpcServer(rpcs, { access, keepaliveMs });
  const { grpc, health, connections } = front;

  let certificates: Certificates | undefined;
  let probes: ProbeServer | undefined;
  let http: HttpServer | undefined;
  let closing: Promise<void> | undefined;

  const shutDown = async (delayMs = 0): Promise<void> => {
    health.stopServing();
    if (delayMs > 0) await sleep(delayMs);
    await rpcs.close();
    await front.close();
    probes?.forceShutdown();
    http?.close();
    certificates?.close();
  };
  const close = (): Promise<void> => (closing ??= shutDown(options.shutdownDelayMs));

  try {
    certificates = options.tls && new Certificates(options.tls, lab.host.log);
    const address = await bind(grpc, listen, certificates?.grpcCredentials() ?? ServerCredentials.createInsecure());
    continuity.listensOn(address);
    let httpAddress, healthAddress;
    if (options.http !== undefined) {
      // Loaded only here, since it costs memory.
      const { HttpServer } = await import('./http/server.js');
      http = new HttpServer({
        lab,
        continuity,
        advertised: rpcs.advertised,
        access,
        hostNames,
        certificates,
        connections,
        isReady: () => !closing,
      });
      httpAddress = await http.listen(options.http);
    }
    if (options.health !== undefined) {
      probes = new ProbeServer({ 'grpc.enable_channelz': 0 });
      const keep = keepNewest(PROBE_CONNECTIONS);
      onHttp2Server(probes, (server) => server.on('connection', keep));
      health.addToServer(probes);
      healthAddress = await bind(probes, options.health, ServerCredentials.createInsecure());
    }
    const exposed = [address, httpAddress].filter((each) => each !== undefined && !isLocal(each));
    if (exposed.length > 0 && !access.hasTokens && !certificates?.isMutual) {
      lab.host.log.warn(
        { exposed },
        'whoever can reach this server may use and change it: set --lab-token or --client-ca',
      );
    }
    const connect = (): DirectSession => directSession(rpcs);
    return { address, httpAddress, healthAddress, lab, connect, close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await shutDown();
    throw error;
  }
}
