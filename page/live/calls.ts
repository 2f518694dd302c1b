import type { TraceView } from './server.js';

const MOST_OF_A_KIND = 300;

/**
 * Adds new calls to the old, oldest first, and forgets what is too much. Ordinary calls, the first of each failure or
 * strike and the repeats of those each have their own room, so that no flood pushes out the call that explains a failure.
 */
export function withCalls(old: readonly TraceView[], added: readonly TraceView[]): readonly TraceView[] {
  if (added.length === 0) return old;
  const ordinary: TraceView[] = [];
  const repeats: TraceView[] = [];
  const firsts = new Map<string, TraceView>();
  for (const entry of [...old, ...added]) {
    const key = [entry.path, entry.label, entry.call, entry.errno, entry.fault].join('\n');
    if (!entry.fault && (!entry.errno || entry.routine)) ordinary.push(entry);
    else if (firsts.has(key)) repeats.push(entry);
    else firsts.set(key, entry);
  }
  return [ordinary, [...firsts.values()], repeats]
    .flatMap((kind) => kind.slice(-MOST_OF_A_KIND))
    .sort((a, b) => a.number - b.number);
}
