import { isAlias, isMap, isNode, isScalar, isSeq } from 'yaml';
import { ErrnoError, messageOf } from '../core/errors.js';
import { checkLimit, type Limits } from '../core/limits.js';
import { parseYaml, type ParsedYaml } from '../core/yaml.js';
import type { Problems } from './problems.js';

export type Path = readonly PropertyKey[];

/** A value from a file, which knows the line of each of its parts. */
export class Located {
  constructor(
    readonly file: string,
    readonly value: unknown,
    private readonly lineOf: (path: Path) => number,
    private readonly problems: Problems,
    private readonly prefix: Path = [],
  ) {}

  /** Undefined if the file is not YAML, in which case `problems` says why. Throws if it is past a limit. */
  static parse(file: string, input: Uint8Array | string, limits: Limits, problems: Problems): Located | undefined {
    try {
      const parsed = parseYaml(input, limits);
      const { document, lines } = parsed;
      for (const { pos, message } of document.errors) problems.add(file, lines.linePos(pos[0]).line, message);
      if (document.errors.length > 0) return undefined;
      const value = expand(document.toJS({ maxAliasCount: -1 }), limits);
      return new Located(file, value, (path) => lineOf(parsed, path), problems);
    } catch (error) {
      if (error instanceof ErrnoError) throw error.with({ context: file });
      problems.add(file, 0, messageOf(error));
      return undefined;
    }
  }

  /** A part of it, or another value that stands at `path`. */
  at(path: Path, value: unknown = valueAt(this.value, path)): Located {
    return new Located(this.file, value, this.lineOf, this.problems, [...this.prefix, ...path]);
  }

  report(path: Path, message: string): void {
    const full = [...this.prefix, ...path];
    const where = full.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
    this.problems.add(this.file, this.lineOf(full), where ? `${where.replace(/^\./, '')}: ${message}` : message);
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce<unknown>(
    (value, key) =>
      typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined,
    root,
  );
}

/** Copies what aliases share. A file is no bigger and no deeper than its limits with its aliases written out. */
function expand(root: unknown, limits: Limits): unknown {
  let size = 0;
  const copy = (value: unknown, depth: number): unknown => {
    checkLimit(limits, 'yamlDepth', depth);
    checkLimit(limits, 'yamlSize', (size += typeof value === 'string' ? value.length + 1 : 2));
    if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item, depth + 1)]));
  };
  return copy(root, 0);
}

/** The line of the deepest part of `path` that the file has. */
function lineOf({ document, lines }: ParsedYaml, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    const name = String(key).toLowerCase();
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value).toLowerCase() === name)
      : undefined;
    node = pair ? pair.value : isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
    const mark = pair?.key ?? node;
    if (!isNode(mark)) break;
    offset = mark.range?.[0] ?? offset;
  }
  return lines.linePos(offset).line;
}
