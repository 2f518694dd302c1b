import { ErrnoError } from '../../../base/errors.js';
import { callerOf } from '../../../core/dispatch.js';
import type { DeviceNode } from '../../../core/node.js';
import { open } from '../../../core/syscalls.js';
import type { IoctlCaller } from '../../../protocol/configure.js';

/** No list of a profile is longer. */
const MAX_ITEMS = 1024;

export async function withOpen<T>(node: DeviceNode, use: (ask: IoctlCaller) => Promise<T>): Promise<T> {
  const handle = await open(node.machine, node.path);
  return use(callerOf(handle)).finally(() => handle.close());
}

/** Undefined if the node refuses. */
export function unlessRefused<T>(answer: Promise<T>): Promise<T | undefined> {
  return answer.catch((error: unknown) => {
    if (error instanceof ErrnoError && error.reason !== 'INTERNAL') return undefined;
    throw error;
  });
}

/** The answers from index 0 up to the first refusal. */
export async function enumerate<T>(ask: (index: number) => Promise<T>): Promise<T[]> {
  const items: T[] = [];
  for (let item; items.length < MAX_ITEMS && (item = await unlessRefused(ask(items.length)));) items.push(item);
  return items;
}

/** The names of the bits that are set, in lower case. */
export function namesOf(table: Readonly<Record<string, number>>, bits: number): string[] {
  return Object.entries(table).flatMap(([name, bit]) => (bits & bit ? [name.toLowerCase()] : []));
}
