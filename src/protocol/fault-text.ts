/** The short way to write a fault, `ioctl=STREAMON errno=ENOSPC`, for the command and the web page. */

const PAIR = /^\w+(\.\w+)?=/;
/** Something in quotes, or else the blanks before a pair. */
const QUOTED_OR_GAP = /'([^']*)'|"([^"]*)"|(?<!\s)\s+(?=['"]?\w+(?:\.\w+)?=)/g;

/** The YAML of a fault, from a command's arguments: key=value pairs, or else YAML or JSON. */
export function faultOfWords(words: readonly string[]): string {
  return words.every((word) => PAIR.test(word)) ? yamlOf(words) : words.join(' ');
}

/** The same from typed text, for which no shell has told the words apart and taken their quotes off. */
export function faultOfText(text: string): string {
  const line = text.trim();
  if (PAIR.test(line.replace(/^['"]/, ''))) return faultOfWords(pairsIn(line));
  return /^'([^']*)'$/.exec(line)?.[1] ?? text;
}

/** A value runs up to the next key, so that `ioctl=[S_FMT, TRY_FMT]` needs no quotes. */
function pairsIn(line: string): string[] {
  const pairs: string[] = [];
  let [pair, from] = ['', 0];
  for (const { 0: found, 1: single, 2: double, index } of line.matchAll(QUOTED_OR_GAP)) {
    const quoted = single ?? double;
    pair += line.slice(from, index) + (quoted ?? '');
    from = index + found.length;
    if (quoted !== undefined) continue;
    pairs.push(pair);
    pair = '';
  }
  return [...pairs, pair + line.slice(from)];
}

/** The pair `when.size=640x480` is the key `size` under `when`. */
function yamlOf(pairs: readonly string[]): string {
  const lines: string[] = [];
  const groups = new Map<string, string[]>();
  for (const pair of pairs) {
    const [, group] = /^(\w+)\./.exec(pair) ?? [];
    const line = pair.replace('=', ': ');
    if (group === undefined) lines.push(line);
    else {
      const members = groups.get(group) ?? [`${group}:`];
      members.push(`  ${line.slice(group.length + 1)}`);
      groups.set(group, members);
    }
  }
  return [...lines, ...[...groups.values()].flat()].join('\n');
}
