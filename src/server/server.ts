import { Server as GrpcServer, ServerCredentials, setLogVerbosity, logVerbosity } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import { ErrnoError, quote } from '../core/errors.js';
import { services } from '../core/services.js';
import { Lab, type LabOptions } from '../lab/lab.js';
import type { NamedText } from '../lab/rig-reader.js';
import { Binding } from './binding.js';
import { captureService } from './capture-service.js';
import { fileService } from './file-service.js';
import { ioctlHandlers } from './ioctl-handlers.js';
import { labService } from './lab-service.js';
import { addReflection } from './reflection.js';
import { videoService } from './video-service.js';

/** How long a closing server waits for clients to take their last statuses. */
const DRAIN_MS = 1000;

export interface ServerOptions extends LabOptions {
  /** HOST:PORT, or `unix:PATH`. Port 0 picks one. Default: 127.0.0.1:0. */
  listen?: string | undefined;
  /** The HOST:PORT at which clients reach this very replica. */
  advertise?: string | undefined;
  /** The rig `default`. Default: one webcam. */
  rig?: NamedText | undefined;
}

export interface Server extends AsyncDisposable {
  /** Where it listens, with the port that it picked. */
  readonly address: string;
  readonly lab: Lab;
  /** Ends every call with ESHUTDOWN, and deletes every rig. */
  close(): Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  // grpc-js prints what it also reports to us, such as a port in use.
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  const lab = await Lab.open(options, options.rig);
  const grpc = new GrpcServer({
    'grpc.max_receive_message_length': lab.host.limits.messageSize,
    'grpc.enable_channelz': 0,
    'grpc-node.flow_control_window': 8 << 20,
  });
  const context = { lab, advertised: options.advertise ?? '' };
  const binding = new Binding(grpc, lab.host);
  binding.add(services.file, fileService(context));
  binding.add(services.video, videoService(context));
  binding.add(services.subdev, ioctlHandlers(context, services.subdev));
  binding.add(services.media, ioctlHandlers(context, services.media));
  binding.add(services.capture, captureService(context));
  binding.add(services.lab, labService(context));
  addReflection(grpc);
  const names = ['', ...Object.values(services).map(({ fullName }) => fullName)];
  const health = new HealthImplementation(Object.fromEntries(names.map((name) => [name, 'SERVING'])));
  health.addToServer(grpc);

  const address = await bind(grpc, options.listen ?? '127.0.0.1:0').catch(async (error: unknown) => {
    await lab.close();
    throw error;
  });

  const shutDown = async (): Promise<void> => {
    for (const name of names) health.setStatus(name, 'NOT_SERVING');
    binding.shutDown(new ErrnoError('ESHUTDOWN', 'the server is shutting down'));
    await lab.close();
    const impatience = setTimeout(() => grpc.forceShutdown(), DRAIN_MS);
    await new Promise((resolve) => grpc.tryShutdown(resolve));
    clearTimeout(impatience);
  };
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= shutDown());
  return { address, lab, close, [Symbol.asyncDispose]: close };
}

async function bind(grpc: GrpcServer, listen: string): Promise<string> {
  const isSocket = listen.startsWith('unix:');
  const [, host, port] = /^(.+):(\d{1,5})$/.exec(listen) ?? [];
  if (!isSocket && !(Number(port) <= 65535))
    throw new ErrnoError('EINVAL', `cannot listen on ${quote(listen)}: expected HOST:PORT`);
  const bound = await new Promise<number>((resolve, reject) =>
    grpc.bindAsync(listen, ServerCredentials.createInsecure(), (error, chosen) => {
      if (!error) return resolve(chosen);
      const cause = error.message.includes('EADDRINUSE') ? 'the address is in use' : error.message;
      reject(new Error(`cannot listen on ${listen}: ${cause}`));
    }),
  );
  return isSocket ? listen : `${host}:${bound}`;
}
