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
import { Rig } from '../client/rig.js';
import { optionsOf, withEnvironment } from '../client/settings.js';
import { Bridge } from './bridge.js';

/** As in clients/linux/handover.h. */
const SUPERVISOR_SOCKET = 'trace';

/** Resolves to a function that stops the service, and closes the bridges that it has made. */
export async function serveOtherRigs(bridge: Bridge, first = bridge): Promise<() => Promise<void>> {
  // Each bridge has an exit handler, and a test runner may have any number of workers.
  process.setMaxListeners(0);
  const served = new Map<Socket, Promise<unknown>>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    served.set(
      socket,
      serve(socket, first).finally(() => served.delete(socket)),
    );
  });
  await once(server.listen(join(bridge.folder, 'rigs')), 'listening');
  return async () => {
    server.close();
    for (const socket of served.keys()) socket.destroy();
    await Promise.all(served.values());
  };
}

async function serve(socket: Socket, first: Bridge): Promise<void> {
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
    const { endpoint } = first.rig;
    if (!endpoint.calls.session || endpoint.address !== address) {
      const { Client } = await import('../client/client.js');
      client = new Client(address, optionsOf(withEnvironment({}, variables)));
    }
    bridge = await Bridge.start(client?.rig(token) ?? new Rig(endpoint, token));
    // The one supervisor traces the programs of every bridge.
    await symlink(join(first.folder, SUPERVISOR_SOCKET), join(bridge.folder, SUPERVISOR_SOCKET));
    stopServing = await serveOtherRigs(bridge, first);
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
