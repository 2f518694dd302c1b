/** `v4l2d`: the client, a server to run in process, and the reader of frame stamps. */
import { Client } from './client/client.js';
import type { Description } from './client/rig-files.js';
import type { Rig } from './client/rig.js';
import { startServer as start, type ServerOptions } from './server/server.js';

export * from './client/index.js';
export { readStamp, verifyRecording, type Stamp, type Verdict } from './imaging/index.js';
export type { ServerOptions };

export interface Server extends AsyncDisposable {
  /** HOST:PORT, with the port that it picked. */
  readonly address: string;
  /** HOST:PORT of the HTTP port, if the option `http` asked for one. */
  readonly httpAddress: string | undefined;
  close(): Promise<void>;
}

/** Starts a server in this process. */
export const startServer: (options?: ServerOptions) => Promise<Server> = start;

/** Starts a rig on a server of its own in this process. Deleting or disposing of the rig stops the server. */
export async function startRig(
  description: Description = { devices: [{ profile: 'webcam' }] },
  options: Omit<ServerOptions, 'tls'> = {},
): Promise<Rig> {
  const server = await start({ reserve: 0, ...options, rig: { name: 'default', text: '' } });
  const client = new Client(server.address, { token: options.labToken ?? '', tls: false, session: server.connect() });
  const stop = (): Promise<void> => {
    client.close();
    return server.close();
  };
  try {
    const rig = await client.createRig(description);
    rig.onDelete = stop;
    return rig;
  } catch (error) {
    await stop();
    throw error;
  }
}
