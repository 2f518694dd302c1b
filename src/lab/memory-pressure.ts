/*
 * Charges cover what clients hold, but not garbage, nor what the allocator keeps after it has been freed. A server that
 * has its process to itself also watches what that really takes, and makes do with less when it nears its ceiling.
 */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Background } from '../base/background.js';
import { mapLargeBuffers, setHeapGrowth, wantedHeapGrowth } from '../base/large-buffers.js';
import type { Host } from '../core/host.js';
import { drawings } from '../imaging/sources/cache.js';
import { ffmpegMemory } from '../imaging/video/ffmpeg.js';

const SAMPLE_MS = 50;
/** What the process may take besides its budget, at the least. */
const HEADROOM = 256 << 20;
/** Shares of the ceiling. From the first on, we trade speed for memory, and from the second on keep nothing spare. */
const TIGHT = 0.3;
const FULL = 0.7;
/** A large client gets nothing that would take the process past this share. */
const MOST = 0.8;
/** By default V8 lets the heap grow to four times what is in use. */
const TIGHT_GROWTH_PERCENT = 20;
/** When clients have given back this share of the budget, it is worth a pause to collect it. */
const WORTH_COLLECTING = 1 / 8;
const LEAST_REST_MS = 2000;

export function watchMemoryPressure({ pools: { memory } }: Host): void {
  const ceiling = Math.min(process.constrainedMemory() || Infinity, memory.limit + Math.max(memory.limit, HEADROOM));
  let [wasFull, mostCharged, lastCollection] = [false, 0, 0];
  setInterval(() => {
    const resident = residentMemory();
    if (resident === undefined) return;
    const [isTight, isFull] = [resident > ceiling * TIGHT, resident > ceiling * FULL];
    setHeapGrowth(isTight ? TIGHT_GROWTH_PERCENT : wantedHeapGrowth());
    mapLargeBuffers(isTight);
    memory.setSpare(ceiling * MOST - resident, isFull);
    if (isFull && !wasFull) Background.endIdle();
    mostCharged = Math.max(mostCharged, memory.charged + drawings.size);
    const released = mostCharged - memory.charged - drawings.size;
    if (
      resident > ceiling / 2 &&
      released > memory.limit * WORTH_COLLECTING &&
      performance.now() - lastCollection > LEAST_REST_MS
    ) {
      collectGarbage();
      [mostCharged, lastCollection] = [0, performance.now()];
    }
    wasFull = isFull;
  }, SAMPLE_MS).unref();
}

/** Undefined while the process has no descriptor left to read it with. */
function residentMemory(): number | undefined {
  try {
    return process.memoryUsage.rss() + ffmpegMemory();
  } catch {
    return undefined;
  }
}

let gc: (() => void) | undefined;

function collectGarbage(): void {
  if (!gc) setFlagsFromString('--expose-gc');
  (gc ??= runInNewContext('gc') as () => void)();
}
