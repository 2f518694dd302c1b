import type { Socket } from 'node:net';
import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import { LONGEST_DELAY_MS } from '../base/long-timer.js';
import { services } from '../protocol/services.js';
import type { Access } from './access.js';
import type { Connections } from './admission/connections.js';
import { Gate } from './admission/gate.js';
import { Binding } from './binding.js';
import type { Rpcs } from './rpcs.js';
import { addReflection, Health } from './standard-services.js';

/** How long a closing server waits for clients to take their last statuses. */
const DRAIN_MS = 1000;

/** A server's RPCs over gRPC, with health and reflection. It has yet to be given a port or a socket. */
export class GrpcServer {
  readonly grpc: Server;
  readonly health = new Health(['', ...Object.values(services).map(({ fullName }) => fullName)]);
  readonly connections: Connections;

  constructor(rpcs: Rpcs, { access, keepaliveMs = 0 }: { access?: Access; keepaliveMs?: number } = {}) {
    // grpc-js prints what it also reports to us, such as a port in use.
    if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
    const { host } = rpcs.lab;
    this.grpc = new Server({
      'grpc.max_receive_message_length': host.limits.messageSize,
      'grpc.enable_channelz': 0,
      'grpc.keepalive_time_ms': Math.min(keepaliveMs, LONGEST_DELAY_MS),
      'grpc.keepalive_timeout_ms': Math.min(keepaliveMs, LONGEST_DELAY_MS),
      interceptors: access?.hasTokens ? [access.interceptor] : [],
    });
    this.connections = new Gate(this.grpc, host).connections;
    const binding = new Binding(this.grpc, rpcs);
    for (const service of Object.values(services)) binding.add(service);
    addReflection(this.grpc);
    this.health.addToServer(this.grpc);
  }

  /** Returns how to have it serve a plain socket that someone else has accepted. */
  injector(): (socket: Socket) => void {
    const injector = this.grpc.createConnectionInjector(ServerCredentials.createInsecure());
    return (socket) => injector.injectConnection(socket.resume());
  }

  async close(): Promise<void> {
    // A peer that stalls in its TLS handshake, or reads nothing, would keep even a forced shutdown from finishing.
    await new Promise<void>((resolve) => {
      const impatience = setTimeout(resolve, DRAIN_MS);
      this.grpc.tryShutdown(() => {
        clearTimeout(impatience);
        resolve();
      });
    });
    this.grpc.forceShutdown();
  }
}
