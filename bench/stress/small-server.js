// A server with the limits of a 512 MiB container, a neighbour that streams from it, and a meter of its memory.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Client } from '../../dist/client/index.js';
import { serveSmall } from '../../test/support/mistakes.js';

const CONTAINER_MIB = 512;

function statusOf(pid) {
  try {
    const text = readFileSync(`/proc/${pid}/status`, 'utf8');
    const sizes = [...text.matchAll(/^(\w+):\s+(\d+) kB/gm)].map(([, name, size]) => [name, size / 1024]);
    return { ...Object.fromEntries(sizes), name: /^Name:\s+(.*)/.exec(text)[1] };
  } catch {
    return {};
  }
}

/** In MiB, as a container counts it: the libraries that the children share count once. */
function memoryOf(pid) {
  const server = statusOf(pid);
  const pids = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  // Between fork and exec, a child has the server's name and shows the server's pages as its own.
  const children = pids.map(statusOf).filter(({ name }) => name !== server.name);
  const own = children.reduce((sum, { RssAnon = 0 }) => sum + RssAnon, 0);
  return server.VmRSS + own + Math.max(0, ...children.map(({ RssFile = 0 }) => RssFile));
}

/** Runs `use` beside the neighbour, prints the figures after `name`, and fails if one is out of bounds. */
export async function onSmallServer(name, { descriptors }, use) {
  const server = await serveSmall({ descriptors });
  const { pid } = server.child;
  let [peak, frames, last, latest, failure] = [0, 0, -1, 0];
  const meter = setInterval(() => server.child.exitCode ?? (peak = Math.max(peak, memoryOf(pid))), 20);
  const neighbour = new Client(server.address);
  try {
    const stream = neighbour.capture('webcam');
    const first = (await stream.next()).value.sequence;
    void (async () => {
      for await (const { sequence, buffer } of stream) {
        [frames, last] = [frames + 1, sequence];
        latest = Math.max(latest, Number(process.hrtime.bigint() - buffer.timestampNs) / 1e6);
      }
    })().catch((error) => (failure = error));
    const note = await use(server.address);
    assert.equal(server.child.exitCode ?? server.child.signalCode, null, 'the server has ended');
    assert.ifError(failure);
    peak = Math.max(peak, statusOf(pid).VmHWM);
    const lost = last - first - frames;
    console.log(
      `${name}: peak ${peak.toFixed(0)} MiB; the neighbour lost ${lost} of ${last - first} frames, ` +
        `and its latest was ${latest.toFixed(0)} ms old; ${note}`,
    );
    assert.ok(peak < CONTAINER_MIB, 'too much memory');
    assert.ok(lost < (last - first) / 100, 'too many frames lost');
  } finally {
    clearInterval(meter);
    neighbour.close();
    await server.stop();
  }
}
