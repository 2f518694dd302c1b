// A server that tells its parent, when asked, what it has kept after a collection and what it has charged.
import { startServer } from '../../dist/server/server.js';

const server = await startServer({ reserve: 0 });
process.send(server.address);
process.on('message', () => {
  // V8 frees dead buffers in the background, and waits for that only at the next collection.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const { charged } = server.lab.host.pools.memory;
  process.send({ kept: heapUsed + arrayBuffers, charged, resident: rss, peak: process.resourceUsage().maxRSS * 1024 });
});
