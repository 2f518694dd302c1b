import { CST, LineCounter, Lexer, parseDocument, type Document } from 'yaml';
import { checkLimit, type Limits } from './limits.js';
import { cleanText } from './text.js';

export interface ParsedYaml {
  readonly document: Document;
  readonly lines: LineCounter;
}

/** Parses YAML or JSON as people save and paste it. Syntax errors are left in `document.errors`. */
export function parseYaml(input: Uint8Array | string, limits: Limits): ParsedYaml {
  checkLimit(limits, 'yamlSize', input.length);
  const text = withoutProse(cleanText(input));
  const first = attempt(text, 2, limits);
  if (first.document.errors.length === 0 || !text.includes('\t')) return first;
  // YAML forbids tabs in indentation, and only the author's editor knows how wide they were.
  return (
    [4, 8].map((width) => attempt(text, width, limits)).find(({ document }) => document.errors.length === 0) ?? first
  );
}

function attempt(source: string, tabWidth: number, limits: Limits): ParsedYaml {
  const text = source.replace(/^[ \t-]*\t/gm, (indent) =>
    [...indent].reduce(
      (done, next) => done + (next === '\t' ? ' '.repeat(tabWidth - (done.length % tabWidth)) : next),
      '',
    ),
  );
  checkShape(text, limits);
  const lines = new LineCounter();
  return {
    document: parseDocument(text, { lineCounter: lines, merge: true, prettyErrors: false, logLevel: 'silent' }),
    lines,
  };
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

/** Blanks out what stands above the data, and a Markdown fence with what follows it. */
function withoutProse(text: string): string {
  const lines = text.split('\n');
  const fences = lines.flatMap((line, index) => (line.startsWith('```') ? index : []));
  const [opening, closing = lines.length] = fences;
  const isData = (line: string): boolean => /^\s*(?:[{[]|- |---$|(?:[\w$]+|"[^"]*"|'[^']*')\s*:(?:\s|$))/.test(line);
  const start = opening === undefined ? Math.max(lines.findIndex(isData), 0) : opening + 1;
  return lines.map((line, index) => (index >= start && index < closing ? line : '')).join('\n');
}
