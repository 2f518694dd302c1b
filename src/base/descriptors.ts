import { readFileSync } from 'node:fs';

/** Where the system does not say. macOS allows this many. */
const USUAL_LIMIT = 10240;

/** How many files and sockets this process may have open. */
export function descriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? USUAL_LIMIT);
  } catch {
    return USUAL_LIMIT;
  }
}
