/** One walk over a YAML document, before anything copies it: its lines, its repeated keys and its size. */
import { isAlias, isMap, isNode, isPair, isScalar, isSeq, type Document } from 'yaml';
import { checkLimit, type Limits } from '../../core/limits.js';
import type { Remark } from './prose.js';

/** The line of a value, or of its key. A map's parts are by key in lower case, and a list's by index. */
export type Outline = [line: number, parts?: Record<string, Outline> | Outline[]];

/** Merges write out keys that are then replaced, so the text of a good file may come to more than its value. */
const MERGE_SLACK = 4;

interface Walked {
  readonly parts: Outline[1];
  /** With its aliases written out. */
  readonly size: number;
}

export function outlineOf(
  document: Document,
  lineAt: (offset: number) => number,
  limits: Limits,
): { outline: Outline; repeated: Remark[] } {
  const repeated: Remark[] = [];
  const anchors = new Map<string, Walked>();
  const lineOf = (node: unknown): number => lineAt((isNode(node) && node.range?.[0]) || 0);

  const walk = (node: unknown): Walked => {
    if (isAlias(node)) return anchors.get(node.source) ?? { parts: undefined, size: 1 };
    const anchor = isNode(node) ? node.anchor : undefined;
    // An alias inside what it names has no end.
    if (anchor) anchors.set(anchor, { parts: undefined, size: Infinity });
    const walked = partsOf(node);
    checkLimit(limits, 'yamlSize', walked.size / MERGE_SLACK);
    if (anchor) anchors.set(anchor, walked);
    return walked;
  };

  const partsOf = (node: unknown): Walked => {
    let size = 1;
    const entry = (mark: unknown, value: unknown): Outline => {
      const inner = walk(value);
      size += inner.size;
      return inner.parts ? [lineOf(mark), inner.parts] : [lineOf(mark)];
    };
    if (isSeq(node)) return { parts: node.items.map((item) => entry(isPair(item) ? item.key : item, item)), size };
    const pairs = isMap(node) ? node.items : isPair(node) ? [node] : undefined;
    if (!pairs) return { parts: undefined, size };
    const parts = Object.create(null) as Record<string, Outline>;
    const seen = new Set<unknown>();
    for (const { key, value } of pairs) {
      entry(key, key);
      const part = entry(key, value);
      if (!isScalar(key)) continue;
      if (seen.has(key.value)) repeated.push({ line: lineOf(key), message: 'Map keys must be unique' });
      seen.add(key.value);
      parts[String(key.value).toLowerCase()] ??= part;
    }
    return { parts, size };
  };

  return { outline: [lineOf(document.contents), walk(document.contents).parts], repeated };
}
