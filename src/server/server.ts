import { Server as GrpcServer, ServerCredentials, setLogVerbosity, logVerbosity } from '@grpc/grpc-js';
import { ErrnoError } from '../base/errors.js';
import { LONGEST_DELAY_MS, sleep } from '../base/long-timer.js';
import type { NamedText } from '../lab/config/rig-reader.js';
import { Lab, type LabOptions } from '../lab/lab.js';
import { isLocal } from '../protocol/address.js';
import { services } from '../protocol/services.js';
import { Access, type TokenOptions } from './access.js';
import { keepNewest } from './admission/connections.js';
import { Gate, onHttp2Server } from './admission/gate.js';
import { Binding } from './binding.js';
import { captureService } from './capture-service.js';
import { Certificates, type TlsFiles } from './certificates.js';
import { Continuity, heartbeatOf, type ContinuityOptions } from './continuity.js';
import { fileService } from './file-service.js';
import { HostNames } from './http/host-names.js';
import { HttpServer } from './http/server.js';
import { ioctlHandlers } from './ioctl-handlers.js';
import { labService } from './lab-service.js';
import { bind } from './listening.js';
import { addReflection, Health } from './standard-services.js';
import { videoService } from './video-service.js';

/** How long a closing server waits for clients to take their last statuses. */
const DRAIN_MS = 1000;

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
  /** Ends every call with ESHUTDOWN, and deletes every rig. */
  close(): Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  // grpc-js prints what it also reports to us, such as a port in use.
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  // Only a network hides that a peer is gone. On this machine, a silent one is in a debugger.
  const { listen = '127.0.0.1:0', keepaliveMs = isLocal(listen) ? 0 : DEFAULT_KEEPALIVE_MS } = options;
  const access = new Access(options);
  const heartbeat = heartbeatOf(options);
  const hostNames = new HostNames(options.allowedHosts ?? [], [options.http, options.advertise]);
  const lab = await Lab.open(options, options.rig);
  const grpc = new GrpcServer({
    'grpc.max_receive_message_length': lab.host.limits.messageSize,
    'grpc.enable_channelz': 0,
    'grpc.keepalive_time_ms': Math.min(keepaliveMs, LONGEST_DELAY_MS),
    'grpc.keepalive_timeout_ms': Math.min(keepaliveMs, LONGEST_DELAY_MS),
    interceptors: access.hasTokens ? [access.interceptor] : [],
  });
  const continuity = new Continuity(lab.host, heartbeat);
  const context = { lab, advertised: options.advertise ?? '', continuity };
  const { connections } = new Gate(grpc, lab.host);
  const binding = new Binding(grpc, lab.host);
  binding.add(services.file, continuity.around(services.file, fileService(context)));
  binding.add(services.video, continuity.around(services.video, videoService(context)));
  binding.add(services.subdev, continuity.around(services.subdev, ioctlHandlers(context, services.subdev)));
  binding.add(services.media, continuity.around(services.media, ioctlHandlers(context, services.media)));
  binding.add(services.capture, continuity.around(services.capture, captureService(context)));
  binding.add(services.lab, continuity.around(services.lab, labService(context)));
  addReflection(grpc);
  const names = ['', ...Object.values(services).map(({ fullName }) => fullName)];
  const health = new Health(names);
  health.addToServer(grpc);

  let certificates: Certificates | undefined;
  let probes: GrpcServer | undefined;
  let http: HttpServer | undefined;
  let closing: Promise<void> | undefined;

  const shutDown = async (delayMs = 0): Promise<void> => {
    health.stopServing();
    if (delayMs > 0) await sleep(delayMs);
    binding.shutDown(new ErrnoError('ESHUTDOWN', 'the server is shutting down'));
    await lab.close();
    // A peer that stalls in its TLS handshake, or reads nothing, would keep even a forced shutdown from finishing.
    await new Promise<void>((resolve) => {
      const impatience = setTimeout(resolve, DRAIN_MS);
      grpc.tryShutdown(() => {
        clearTimeout(impatience);
        resolve();
      });
    });
    grpc.forceShutdown();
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
        ...context,
        access,
        hostNames,
        certificates,
        connections,
        isReady: () => !closing,
      });
      httpAddress = await http.listen(options.http);
    }
    if (options.health !== undefined) {
      probes = new GrpcServer({ 'grpc.enable_channelz': 0 });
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
    return { address, httpAddress, healthAddress, lab, close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await shutDown();
    throw error;
  }
}
