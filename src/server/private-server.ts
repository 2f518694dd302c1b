import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { makeSocketFolder } from '../base/socket-folder.js';
import type { Log } from '../core/host.js';
import { keepFfmpegsPriority } from '../imaging/video/ffmpeg.js';
import type { NamedText } from '../lab/config/rig-reader.js';
import { Lab } from '../lab/lab.js';
import type { DirectSession } from '../protocol/direct.js';
import { Continuity, heartbeatOf } from './continuity.js';
import { directSession } from './direct-session.js';
import type { GrpcServer } from './grpc-server.js';
import { Rpcs } from './rpcs.js';

/** The server of one command, which calls it directly. */
export interface PrivateServer {
  /** For the command's children. */
  readonly address: string;
  readonly lab: Lab;
  readonly session: DirectSession;
  close(): Promise<void>;
}

/** gRPC takes longer to load than all the rest, so that waits until another process connects. */
export async function startPrivateServer(rig: NamedText | undefined, log?: Log): Promise<PrivateServer> {
  keepFfmpegsPriority();
  const lab = await Lab.open({ reserve: 0, ...(log && { log }) }, rig);
  const rpcs = new Rpcs(lab, new Continuity(lab.host, heartbeatOf({})));
  const path = privatePath();
  const address = `unix:${process.platform === 'win32' ? '//' : ''}${path}`;
  rpcs.continuity.listensOn(address);

  let loading: Promise<{ front: GrpcServer; serve: (socket: Socket) => void }> | undefined;
  const listener = createServer({ pauseOnConnect: true }, (socket) => {
    socket.on('error', () => undefined);
    loading ??= import('./grpc-server.js').then(({ GrpcServer }) => {
      const front = new GrpcServer(rpcs);
      return { front, serve: front.injector() };
    });
    void loading.then(({ serve }) => serve(socket));
  });
  const close = async (): Promise<void> => {
    listener.close();
    await rpcs.close();
    await (await loading)?.front.close();
  };
  try {
    await once(listener.listen(path), 'listening');
  } catch (error) {
    await close();
    throw error;
  }
  return { address, lab, session: directSession(rpcs), close };
}

/** A socket in a folder of our own, so that no other user can reach it. Windows has pipes, which only their maker can write to. */
function privatePath(): string {
  if (process.platform === 'win32') return `//./pipe/v4l2d-${crypto.randomUUID()}`;
  const folder = makeSocketFolder('v4l2d-');
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return join(folder, 'server');
}
