import { cleanText } from '../base/text.js';
import { isProfilePath } from '../protocol/rig-paths.js';

const QUOTED_OR_COMMENT =
  /((?:^[ \t-]*|[[{,:]|[&!]\S*\s)[ \t]*)(?:"((?:[^"\\]|\\[^])*)"|'((?:[^'\n]|'')*)')|(?:^|[ \t])#.*/gm;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|U(000[\da-fA-F]{5})|\n\s*|(.))/g;
/** What may stand between a key and its value: an anchor, a tag, the sign of a block. */
const PREAMBLE = String.raw`\s*(?:[&!]\S*\s+)*(?:[>|][-+]?\s+)?`;
const BEFORE_PROFILE = String.raw`(?:^|[\s{[,])"?(?:profile|extends)"?\s*:|&\S+\s`;
const BEFORE_FOOTAGE = String.raw`(?:^|[\s{[,])"?(?:files?|folder)"?\s*:|&\S+\s|:\s*\[(?:[^\]]*,)?|^[ \t]*-\s`;
/** Between braces, a plain value ends at a comma. Elsewhere it runs to the end of its line. */
const REFERENCES = [String.raw`[^\n,\]}]*`, '.*'].map(
  (rest) =>
    new RegExp(
      String.raw`(?:^|[\s{[,])"?(file|profile|extends)"?\s*:${PREAMBLE}(?:"([^"\n]*)"|([^\s"{[]${rest}))`,
      'gim',
    ),
);
const ANCHOR = /&(\S+)\s+("[^"\n]*"|[^\n,\]}]*)/g;
const ALIAS = /\*([^\s,\]}]+)/g;

/** The paths that a text names, as far as a client can tell without parsing it. */
export class NamedPaths {
  /** With no comments and no escapes, and with double quotes only. */
  private readonly text: string;

  constructor(text: Uint8Array) {
    this.text = cleanText(text).replace(QUOTED_OR_COMMENT, (_, before?: string, double?: string, single?: string) =>
      before === undefined ? '' : `${before}"${single?.replaceAll("''", "'") ?? unescape(double ?? '')}"`,
    );
  }

  /**
   * Whether `path` is a whole value where a path can be: under a key that takes one, behind an anchor, or for footage
   * in a list. This is all that keeps a server from asking for any file of ours.
   */
  has(path: string, footage: boolean): boolean {
    const value = path.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/ +/g, '\\s+');
    const before = footage ? BEFORE_FOOTAGE : BEFORE_PROFILE;
    const whole = String.raw`(?:${before})${PREAMBLE}(?:"(${value})"|(${value})\s*(?:$|[,\]}]))`;
    // Keys may be in any letter case, but the path may not.
    const exact = new RegExp(`^${value}$`);
    const found = [...this.text.matchAll(new RegExp(whole, 'gim'))];
    return path !== '' && found.some(([, quoted, plain]) => exact.test(quoted ?? plain ?? ''));
  }

  /** The values of `file`, `profile` and `extends`, for a server that cannot say which files it needs. */
  guess(): { path: string; footage: boolean }[] {
    const anchors = new Map([...this.text.matchAll(ANCHOR)].map(([, name, value]) => [name, value]));
    const text = this.text.replace(ALIAS, (alias, name: string) => anchors.get(name) ?? alias);
    return REFERENCES.flatMap((reference) => [...text.matchAll(reference)])
      .map(([, key = '', quoted, plain = '']) => ({ path: quoted ?? plain.trim(), footage: /^file$/i.test(key) }))
      .filter(({ path, footage }) => (footage || isProfilePath(path)) && this.has(path, footage));
  }
}

function unescape(text: string): string {
  return text.replace(ESCAPE, (_, byte?: string, unit?: string, point?: string, other: string = '') => {
    const digits = byte ?? unit ?? point;
    if (digits === undefined) return other === 't' ? '\t' : other;
    return String.fromCodePoint(parseInt(digits, 16));
  });
}
