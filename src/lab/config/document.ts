import { nobody, type Payer } from '../../base/allowance.js';
import { Background } from '../../base/background.js';
import { ErrnoError } from '../../base/errors.js';
import { Rotation } from '../../base/rotation.js';
import { turnOf } from '../../base/turns.js';
import { limitError, type Limits } from '../../core/limits.js';
import type { Outline } from './outline.js';
import { preparedContent } from './prepared.js';
import { Problems } from './problems.js';
import type { YamlJob } from './yaml-worker.js';
import type { YamlContent } from './yaml.js';

/** A client's file of more bytes than this is parsed on a thread. */
const LONGEST_INLINE = 4096;
/** The memory that the parser takes for each byte of a file. */
const PARSING_COST = 200;

const parser = new Background<YamlJob, YamlContent>(new URL('yaml-worker.js', import.meta.url), 16 << 20);
const parsings = new Rotation(1);

export interface Parsing {
  readonly limits: Limits;
  /** Every key that some kind of file has, in lower case. Finding them takes time, and few files need them. */
  readonly keys: () => ReadonlySet<string>;
  readonly payer: Payer;
  readonly problems: Problems;
}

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
  static async parse(file: string, input: Uint8Array | string, parsing: Parsing): Promise<Located | undefined> {
    const { problems, limits } = parsing;
    if (input.length > limits.yamlSize) throw limitError(limits, 'yamlSize').with({ context: file });
    const { value, outline, mistakes, skipped, refusal } = await contentOf(input, parsing);
    if (refusal) throw new ErrnoError(refusal.errno, refusal.explanation, { reason: 'LIMIT', context: file });
    for (const { line, message } of skipped) problems.skip(file, line, message);
    for (const { line, message } of mistakes) problems.add(file, line, message);
    if (mistakes.length > 0) return undefined;
    let lines: Outline | undefined;
    return new Located(file, value, (path) => lineIn((lines ??= JSON.parse(outline) as Outline), path), problems);
  }

  /** A value that no text holds, so that its mistakes have no line. */
  static of(name: string, value: unknown): Located {
    return new Located(name, value, () => 0, new Problems());
  }

  /** A part of it, or another value that stands at `path`. */
  at(path: Path, value: unknown = valueAt(this.value, path)): Located {
    return new Located(this.file, value, this.lineOf, this.problems, [...this.prefix, ...path]);
  }

  /** Whether a further mistake would not be listed. */
  get isFull(): boolean {
    return this.problems.isFull;
  }

  report(path: Path, message: string): void {
    const full = [...this.prefix, ...path];
    const where = full.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
    this.problems.add(this.file, this.lineOf(full), where ? `${where.replace(/^\./, '')}: ${message}` : message);
  }

  /** Throws an InvalidFileError if any mistake has been reported. */
  throwIfReported(): void {
    this.problems.throwIfAny();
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

/** How many keys and values it has, at any depth. */
export function countValues(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>((sum, item) => sum + countValues(item), 1);
}

async function contentOf(input: Uint8Array | string, { limits, keys, payer }: Parsing): Promise<YamlContent> {
  const prepared = payer === nobody && preparedContent(Buffer.from(input).toString());
  if (prepared) return prepared;
  const { readYaml } = await import('./yaml.js');
  const isLong = payer !== nobody && input.length > LONGEST_INLINE;
  // A view of a request would take all of the request along.
  const job = (): YamlJob => ({
    input: typeof input === 'string' ? input : new Uint8Array(input),
    limits,
    keys: keys(),
  });
  const content =
    isLong &&
    (await parsings.run(payer.client, () => payer.borrow(input.length * PARSING_COST, () => parser.run(job()))));
  await turnOf(payer);
  return content || readYaml(input, { limits, isKey: (word) => keys().has(word.toLowerCase()) });
}

/** The line of the deepest part of `path` that the file has. */
function lineIn(outline: Outline, path: Path): number {
  let [line, parts] = outline;
  for (const key of path) {
    const name = String(key).toLowerCase();
    if (!parts || !Object.hasOwn(parts, name) || (Array.isArray(parts) && typeof key !== 'number')) break;
    [line, parts] = Reflect.get(parts, name) as Outline;
  }
  return line;
}
