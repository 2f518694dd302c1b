/** Undoes what mail, logs, forums and terminals do to a tool's output. */
import { stripVTControlCharacters } from 'node:util';
import { ErrnoError } from '../../base/errors.js';
import { cleanText } from '../../base/text.js';

const MAX_LINES = 50_000;
/** No tool prints a longer fact, so no pattern works on more. */
const MAX_LINE = 2000;
const MAX_PREFIX = 160;
const MAX_PREFIXES = 16;
/** Into how many lines one may have been wrapped. */
const MAX_PIECES = 8;

/** How lines of the tools begin. Whatever stands before these on several lines is a log's prefix. */
const landmark = new RegExp(
  [
    String.raw`ioctl: VIDIOC_|\[\d+\]: '|Size: (?:Discrete|Stepwise|Continuous)|Interval: (?:Discrete|Stepwise|Cont)`,
    String.raw`(?:Driver name|Card type|Bus info|Width/Height|Pixel Format) ?:`,
    String.raw`\b\w+ (?:0x[0-9a-f]{8} )?\((?:int|bool|menu|int64)\) ?:|\b\w+ 0x00[9a][0-9a-f]{5}\b`,
    String.raw`(?:\[in#\d[^\]]*\] )?\[(?:video4linux2|v4l2)[\w,]* @|(?:Raw|Compressed) ?: \w+ :`,
    String.raw`Device found:|(?:caps ?: )?(?:video/x-|image/jpeg)|class ?: \w+/`,
    String.raw`\b(?:bLength|bDescriptorType|idVendor|wWidth) \w|(?:Bus \d+ Device \d+: )ID \w{4}:`,
    String.raw`- entity \d+:|pad\d+: (?:Sink|Source)|device node name /`,
    String.raw`(?<=\s)/dev/(?:video|media)\d+$`,
  ].join('|'),
  'i',
);
/** A name may have two blanks in a row, and programs match on it. */
const holdsName = /Card type\s*: |\((?:usb-|platform:|PCI).*\):$/i;
const LEVEL = 'TRACE|DEBUG|INFO|NOTICE|WARN(?:ING)?|ERROR';
const DATE_WORD = 'Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun';
const varying = new RegExp(String.raw`(0x[0-9a-f]+)|( ?\d+)|\b(${LEVEL}|${DATE_WORD})\b ?|[^\w]`, 'gi');
const entities: Record<string, string> = { lt: '<', gt: '>', quot: '"', '#39': "'", amp: '&', nbsp: ' ' };

/**
 * The lines of a text: trimmed, with single blanks, and without empty ones, mail quoting, log prefixes or colours.
 * Prose stays, and so does wrapping, which only a grammar can undo: see `unwrap`.
 */
export function cleanLines(input: Uint8Array | string): string[] {
  const given = unescaped(cleanText(input)).split('\n');
  if (given.length > MAX_LINES)
    throw new ErrnoError('EFBIG', `it has ${given.length} lines, and may have ${MAX_LINES}`);
  const lines = given.map((line) => tidy(stripVTControlCharacters(line.slice(0, MAX_LINE))));
  const prefixes = prefixesOf(lines);
  return lines
    .map((line) => {
      const length = Math.max(0, ...prefixes.map((prefix) => prefix.exec(line)?.[0].length ?? 0));
      return length > 0 ? tidy(line.slice(length)) : line;
    })
    .filter(Boolean);
}

/**
 * Joins each line with those after it, into the longest text that is a record. A whole record never takes in a line
 * that is one itself. With `inWords`, a line may also have been cut inside a word, as a terminal does.
 */
export function unwrap(lines: readonly string[], isRecord: (line: string) => boolean, inWords = false): string[] {
  const whole = lines.map(isRecord);
  const result: string[] = [];
  for (let start = 0; start < lines.length;) {
    let best = { text: lines[start] ?? '', end: start + 1, isWhole: whole[start] };
    // One word alone is the end of the line before.
    const mayBeCut = inWords && best.text.includes(' ');
    let [spaced, glued] = [best.text, best.text];
    for (let next = start + 1; next < Math.min(lines.length, start + MAX_PIECES); next++) {
      if (whole[next] && best.isWhole) break;
      spaced += ` ${lines[next]}`;
      glued = whole[next] ? spaced : glued + lines[next];
      if (spaced.length > MAX_LINE) break;
      const text = isRecord(spaced) ? spaced : mayBeCut && isRecord(glued) ? glued : undefined;
      if (text !== undefined) best = { text, end: next + 1, isWhole: true };
    }
    result.push(best.text);
    start = best.end;
  }
  return result;
}

/** Without the escapes of a mail's source and of a web page's. */
function unescaped(text: string): string {
  const decoded = /=3D|=09|quoted-printable/.test(text)
    ? text.replace(/=\n/g, '').replace(/=(3D|20|09|C2=A0)/g, (_, code) => (code === '3D' ? '=' : ' '))
    : text;
  return decoded
    .replace(/&(lt|gt|quot|#39|amp|nbsp);/g, (all, name: string) => entities[name] ?? all)
    .replace(/[‘’]/g, "'")
    .replace(/[“”]/g, '"');
}

function tidy(line: string): string {
  const text = line
    .replace(/^(?:[\s>|`]|<(?:pre|code)>)+/, '')
    .replace(/(?:`{1,3}|<\/(?:pre|code)>|<br ?\/?>){1,2}$/, '')
    .trim();
  return holdsName.test(text) ? text.replace(/\s+/g, (gap) => (gap === '  ' ? gap : ' ')) : text.replace(/\s+/g, ' ');
}

/** Patterns for the prefixes that the text has, in which times, numbers and levels may vary. */
function prefixesOf(lines: readonly string[]): RegExp[] {
  const counts = new Map<string, number>();
  for (const line of lines) {
    const head = line.slice(0, 2 * MAX_PREFIX).replace(/ +/g, ' ');
    const found = landmark.exec(head);
    const prefix = head.slice(0, found?.index ?? 0).trimEnd();
    // A path also ends commands, and lines of media-ctl and GStreamer.
    const isOwn = found?.[0].startsWith('/') && !/[\]:|\dZ]$/.test(prefix);
    if (!prefix || prefix.length > MAX_PREFIX || isOwn) continue;
    const source = patternOf(prefix);
    counts.set(source, (counts.get(source) ?? 0) + 1);
  }
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_PREFIXES)
    .map(([source]) => new RegExp(`^${source}`, 'i'))
    .filter((prefix) => lines.filter((line) => prefix.test(line)).length > 1);
}

function patternOf(prefix: string): string {
  const source = prefix.replace(varying, (text, address?: string, number?: string, word?: string) => {
    if (address) return '0x[0-9a-f]+';
    if (number) return String.raw` *\d+`;
    if (word) return `(?:${LEVEL}|${DATE_WORD}) *`;
    return text === ' ' ? ' +' : `\\u${text.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
  return /\w$/.test(prefix) ? `${source}(?![^ ])` : source;
}
