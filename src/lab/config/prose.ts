/** Tells the data of a pasted file from the prose around it, and that prose from keys that have strayed into it. */
import { quote } from '../../base/errors.js';

/** Whether some kind of file has this key, in any letter case. */
export type KeyTest = (word: string) => boolean;

/** Lines count from 1. */
export interface Line {
  readonly line: number;
  readonly text: string;
}

export interface Remark {
  readonly line: number;
  readonly message: string;
}

const FENCE = /^(?:`{3,}|~{3,}(?=\w*$))/;
const DATA = /^\s*(?:[{[]|- |---$|(?:[\w$]+|"[^"]*"|'[^']*')\s*:(?:\s|$))/;
/** Bullets, numbers, brackets, quotes, emphasis, anchors and the start of a fence. */
const ORNAMENTS = /^(?:[`~]{3,}\w+\s|\d+[.)]|&\w+|[-+*_>?{[,/"'“”‘’`~\s])*/;
/** A word, the sign that follows it, and the rest. */
const ENTRY = /^([A-Za-z$][\w$.-]+|<<)[*"'”’`]*\s*([:=：;]?)(.*)$/;
/** A line that no author of prose writes: a word in lower case, a sign, and one more word. */
const BARE_ENTRY = /^\s*([a-z]\w*)\s*[:=]\s*[^\s:]+\s*(?:#.*)?$/;
const VERSION = /(?:^|[\s{,])["']?version["']?\s*:/i;
/** A blank line, a comment, or a fence with the name of its language. */
const NOTHING = /^\s*(?:#.*|[`~]{3,}\s*[\w-]*)?$/;

/**
 * The data is what the first Markdown fence holds, or else all from the first line that looks like YAML. It keeps its
 * line numbers.
 */
export function splitProse(text: string): { data: string; passages: { lines: Line[]; place: string }[] } {
  const lines = text.split('\n').map((each, index) => ({ line: index + 1, text: each }));
  const [opening, closing] = lines.filter((each) => FENCE.test(each.text));
  const start = opening ? opening.line : (lines.find((each) => DATA.test(each.text))?.line ?? 1) - 1;
  const end = closing ? closing.line - 1 : lines.length;
  const place = opening ? `outside the fence that opens on line ${opening.line}` : 'above the data';
  return {
    data: lines.map((each, index) => (index >= start && index < end ? each.text : '')).join('\n'),
    passages: [lines.slice(0, start), lines.slice(end)].map((passage) => ({ lines: passage, place })),
  };
}

/**
 * Of lines that are not read, each that could be a key is a mistake. The others get one remark together. If `data`
 * names its version, it must open as it did when it was saved, and a line that could also be prose only gets a remark.
 */
export function judgeProse(
  lines: readonly Line[],
  place: string,
  isKey: KeyTest,
  data: string,
): { mistakes: Remark[]; skipped: Remark[] } {
  const mistakes: Remark[] = [];
  const skipped: Remark[] = [];
  const prose: Line[] = [];
  const statesVersion = VERSION.test(data);
  for (const { line, text } of lines.filter((each) => !NOTHING.test(each.text))) {
    if (couldBeKey(text, isKey)) {
      const advice = 'write it among the other keys as "key: value", or start the line with #';
      const list = !statesVersion || isKey(BARE_ENTRY.exec(text)?.[1] ?? '') ? mistakes : skipped;
      list.push({ line, message: `${quote(text.trim())} looks like a key, but is not read ${place}: ${advice}` });
    } else prose.push({ line, text });
  }
  const [first, ...more] = prose;
  if (!first) return { mistakes, skipped };
  const rest = more.length > 0 ? `, and on to line ${more.at(-1)?.line}` : '';
  skipped.push({ line: first.line, message: `skipped as prose: ${quote(first.text.trim())}${rest}` });
  return { mistakes, skipped };
}

/** True of `clock:manual`, `Seed = 3`, `clok: manual` and `clock manual`; false of `Note: see below` and of a URL. */
export function couldBeKey(line: string, isKey: KeyTest): boolean {
  const [, word, sign, rest = ''] = ENTRY.exec(line.replace(/\s#.*/, '').replace(ORNAMENTS, '')) ?? [];
  // A caption has no value, and `std::thread` is one word.
  if (word === undefined || rest.startsWith(':') || (sign !== '' && /^[*\s]*$/.test(rest))) return false;
  const inLowerCase = !/^[A-Z]/.test(word);
  const hasOneValue = /^\s*(?:\S*|["'{[].*)$/.test(rest);
  if (sign === '' || sign === ';') return inLowerCase && hasOneValue && isKey(word);
  if (isKey(word)) return inLowerCase || hasOneValue;
  // A variable of the shell, as in a command that goes with the file.
  if (sign === '=') return !/^[A-Z\d]+_[A-Z\d_]+$/.test(word);
  return /^\S/.test(rest) ? !rest.startsWith('//') : inLowerCase && hasOneValue;
}
