// A TCP relay on loopback that can lose replies and break connections.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

export async function startRelay(address) {
  const pairs = new Set();
  const server = createServer((near) => {
    const far = connect(address.split(':')[1], '127.0.0.1');
    const pair = { near, far, budget: Infinity };
    pairs.add(pair);
    near.on('error', () => {}).pipe(far.on('error', () => {}));
    far.on('data', (data) => {
      if (pair.budget > 0) near.write(data.subarray(0, pair.budget));
      pair.budget -= data.length;
    });
    near.on('close', () => pair.isHalfOpen || far.destroy());
    far.on('close', () => near.destroy());
    if (relay.isDown) near.destroy();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const relay = {
    address: `127.0.0.1:${server.address().port}`,
    /** While it is set, new connections are closed at once. */
    isDown: false,
    /** The connections that there are pass on only this many more bytes from the server. */
    loseReplies(after = 0) {
      for (const pair of pairs) pair.budget = after;
    },
    cut() {
      for (const { near, far } of pairs) for (const socket of [near, far]) socket.destroy();
      pairs.clear();
    },
    /** Breaks the connections so that only the client notices. */
    cutHalf() {
      for (const pair of pairs) {
        pair.isHalfOpen = true;
        pair.near.unpipe().destroy();
      }
    },
    close() {
      server.close();
      relay.cut();
    },
  };
  return relay;
}
