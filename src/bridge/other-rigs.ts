// Bridges to further rigs, for a program that is already running on one: a test runner with a rig for each test.
//
// The program connects to the socket `rigs` in its bridge's folder, and sends one line: the V4L2D_* variables that name
// the rig, as a JSON object. The answer is a line with `folder` or `error`. The new bridge lasts until the program ends
// its side of the connection, and our side ends once the bridge has closed its handles.
import { once } from 'node:events';
import { symlink } from 'node:fs/promises';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { messageOf } from '../base/errors.js';
import { Client } from '../client/client.js';
import { optionsOf, withEnvironment } from '../client/settings.js';
import { Bridge } from './bridge.js';
import type { LocalReader } from './remote.js';

/** As in clients/linux/handover.h. */
const SUPERVISOR_SOCKET = 'trace';

/** The reader of the server at an address, if that server is in this process. */
type LocalReaders = (address: string) => LocalReader | undefined;

/** Resolves to a function that stops the service, and closes the bridges that it has made. */
export async function serveOtherRigs(bridge: Bridge, readers: LocalReaders): Promise<() => Promise<void>> {
  // Each bridge has an exit handler, and a test runner may have any number of workers.
  process.setMaxListeners(0);
  const served = new Map<Socket, Promise<unknown>>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    served.set(
      socket,
      serve(socket, bridge, readers).finally(() => served.delete(socket)),
    );
  });
  await once(server.listen(join(bridge.folder, 'rigs')), 'listening');
  return async () => {
    server.close();
    for (const socket of served.keys()) socket.destroy();
    await Promise.all(served.values());
  };
}

async function serve(socket: Socket, first: Bridge, readers: LocalReaders): Promise<void> {
  const ended = new Promise<undefined>((resolve) => {
    for (const event of ['end', 'error', 'close']) socket.on(event, () => resolve(undefined));
  });
  const lines = createInterface({ input: socket }).on('error', () => undefined);
  const answer = (reply: object) => socket.write(`${JSON.stringify(reply)}\n`);
  let client, bridge, stopServing;
  try {
    const line = await Promise.race([new Promise<string>((resolve) => lines.once('line', resolve)), ended]);
    if (line === undefined) return;
    const variables = JSON.parse(line) as NodeJS.ProcessEnv;
    const { V4L2D_SERVER: address, V4L2D_RIG_TOKEN: token } = variables;
    if (!address || token === undefined) throw new Error('a request needs V4L2D_SERVER and V4L2D_RIG_TOKEN');
    client = new Client(address, optionsOf(withEnvironment({}, variables)));
    bridge = await Bridge.start(client.rig(token), readers(address));
    // The one supervisor traces the programs of every bridge.
    await symlink(join(first.folder, SUPERVISOR_SOCKET), join(bridge.folder, SUPERVISOR_SOCKET));
    stopServing = await serveOtherRigs(bridge, readers);
    answer({ folder: bridge.folder });
    await ended;
  } catch (error) {
    answer({ error: messageOf(error) });
  } finally {
    await stopServing?.();
    await bridge?.close();
    client?.close();
    socket.end();
  }
}
