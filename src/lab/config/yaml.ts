import { CST, Document, isScalar, Lexer, LineCounter, parseAllDocuments, visit } from 'yaml';
import { ErrnoError, messageOf, quote } from '../../base/errors.js';
import { cleanText } from '../../base/text.js';
import { checkLimit, type Limits } from '../../core/limits.js';
import type { Errno } from '../../uapi/errno.js';
import { outlineOf, type Outline } from './outline.js';
import { couldBeKey, judgeProse, splitProse, type KeyTest, type Line, type Remark } from './prose.js';

export interface YamlRules {
  readonly limits: Limits;
  readonly isKey: KeyTest;
}

/** What a file holds, as plain data that can pass between threads. */
export interface YamlContent extends Pick<ParsedYaml, 'mistakes' | 'skipped'> {
  /** Undefined if there are mistakes. */
  readonly value?: unknown;
  /** An `Outline` in JSON, which only a file with mistakes needs to read. */
  readonly outline: string;
  /** The limit that the file is past. */
  readonly refusal?: { readonly errno: Errno; readonly explanation: string };
}

interface ParsedYaml {
  readonly document: Document;
  readonly outline: Outline;
  /** Syntax errors, and keys that are not part of `document`. */
  readonly mistakes: readonly Remark[];
  /** Prose that is not part of it. */
  readonly skipped: readonly Remark[];
}

/** Parses YAML or JSON as people save and paste it. Whatever it does not read is in `mistakes` or `skipped`. */
export function readYaml(input: Uint8Array | string, rules: YamlRules): YamlContent {
  let skipped: readonly Remark[] = [];
  try {
    const { document, outline, mistakes, ...rest } = parseYaml(input, rules);
    skipped = rest.skipped;
    if (mistakes.length > 0) return { mistakes, skipped, outline: '' };
    const value = expand(document.toJS({ maxAliasCount: -1 }), rules.limits);
    return { value, mistakes, skipped, outline: JSON.stringify(outline) };
  } catch (error) {
    if (!(error instanceof ErrnoError))
      return { mistakes: [{ line: 0, message: messageOf(error) }], skipped, outline: '' };
    return { mistakes: [], skipped, outline: '', refusal: { errno: error.errno, explanation: error.explanation } };
  }
}

/** Copies what aliases share. A file is no bigger and no deeper than its limits with its aliases written out. */
function expand(root: unknown, limits: Limits): unknown {
  let size = 0;
  const copy = (value: unknown, depth: number): unknown => {
    checkLimit(limits, 'yamlDepth', depth);
    checkLimit(limits, 'yamlSize', (size += typeof value === 'string' ? value.length + 1 : 2));
    if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item, depth + 1)]));
  };
  return copy(root, 0);
}

function parseYaml(input: Uint8Array | string, rules: YamlRules): ParsedYaml {
  const { data, passages } = splitProse(cleanText(input));
  const parsed = withAnyTabs(data, rules);
  const around = passages.map(({ lines, place }) => judgeProse(lines, place, rules.isKey, data));
  return {
    ...parsed,
    mistakes: [parsed, ...around].flatMap(({ mistakes }) => mistakes),
    skipped: [parsed, ...around].flatMap(({ skipped }) => skipped).sort((a, b) => a.line - b.line),
  };
}

/** YAML forbids tabs in indentation, and only the author's editor knows how wide they were. */
function withAnyTabs(text: string, rules: YamlRules): ParsedYaml {
  const first = attempt(text, 2, rules);
  if (first.mistakes.length === 0 || !text.includes('\t')) return first;
  return [4, 8].map((width) => attempt(text, width, rules)).find(({ mistakes }) => mistakes.length === 0) ?? first;
}

function attempt(source: string, tabWidth: number, { limits, isKey }: YamlRules): ParsedYaml {
  const text = source.replace(/^[ \t-]*\t/gm, (indent) =>
    [...indent].reduce(
      (done, next) => done + (next === '\t' ? ' '.repeat(tabWidth - (done.length % tabWidth)) : next),
      '',
    ),
  );
  checkShape(text, limits);
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  const linesOf = ([start, end]: readonly [number, number, number]): Line[] =>
    text
      .slice(start, end)
      .split('\n')
      .map((each, index) => ({ line: lineAt(start) + index, text: each }));

  // The library compares every key with every other, so `outlineOf` looks for repeats instead.
  const all = parseAllDocuments(text, {
    lineCounter: lines,
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'silent',
  });
  const [document = new Document(null), ...others] = all.filter(
    ({ contents, errors }) => errors.length > 0 || !isScalar(contents) || contents.value !== null,
  );
  const { outline, repeated } = outlineOf(document, lineAt, limits);
  const mistakes = [...document.errors.map(({ pos, message }) => ({ line: lineAt(pos[0]), message })), ...repeated];

  // A line that is indented too far, and has no blank after its colon, continues the value above it.
  visit(document, {
    Scalar(role, { type, range }) {
      if (role !== 'value' || type !== 'PLAIN' || !range) return;
      for (const { line, text: folded } of linesOf(range).slice(1)) {
        if (/^\s*\w+\s*[:=]/.test(folded) && couldBeKey(folded, isKey))
          mistakes.push({
            line,
            message: `${quote(folded.trim())} would be part of the value above it: write it as "key: value", or put the value in quotes`,
          });
      }
    },
  });

  const trailing: Line[] = [];
  for (const { contents, range, errors } of others) {
    if (isScalar(contents) && errors.length === 0) for (const line of linesOf(contents.range)) trailing.push(line);
    else
      mistakes.push({
        line: lineAt((contents?.range ?? range)[0]),
        message: 'a second document starts here, and a file has one: remove the "---" or "..." above it',
      });
  }
  const after = judgeProse(trailing, 'after the end of the document', isKey, text);
  return { document, outline, mistakes: [...mistakes, ...after.mistakes], skipped: after.skipped };
}

/** Refuses deep nesting and floods of aliases from the tokens alone, since the parser recurses. */
function checkShape(text: string, limits: Limits): void {
  const columns: number[] = [];
  let [flow, aliases, column, indent] = [0, 0, 0, 0];
  let leading = true;
  for (const token of new Lexer().lex(text)) {
    const type = CST.tokenType(token);
    if (type === 'scalar' || type === 'doc-mode') continue;
    if (leading && type !== 'space') indent = column;
    if (type === 'flow-map-start' || type === 'flow-seq-start') flow++;
    else if (type === 'flow-map-end' || type === 'flow-seq-end') flow = Math.max(flow - 1, 0);
    else if (type === 'alias') checkLimit(limits, 'yamlAliases', ++aliases);
    const opens = type === 'seq-item-ind' || type === 'explicit-key-ind';
    if (flow === 0 && (opens || type === 'map-value-ind')) {
      while ((columns.at(-1) ?? -1) >= indent) columns.pop();
      columns.push(indent);
    }
    checkLimit(limits, 'yamlDepth', columns.length + flow);
    leading = type === 'newline' || opens || type === 'map-value-ind' || (leading && type === 'space');
    column = type === 'newline' ? 0 : column + token.length;
  }
}
