/** A profile as plain data. Keys that are undefined are left out. */
export type Profile = Record<string, unknown>;

const MAX_LENGTH = 1000;

/** What `clone` has to tell about its work. Each sentence is kept once, on one line. */
export class Notes {
  readonly assumptions = new Set<string>();
  readonly differences = new Set<string>();
  readonly unreadLines = new Set<string>();

  /** The text does not say, and we chose. */
  readonly assume = (sentence: string): void => void this.assumptions.add(oneLine(sentence));
  /** The text says one thing, and the clone another. */
  readonly differ = (sentence: string): void => void this.differences.add(oneLine(sentence));
  /** A line looks like a fact, and was not understood. */
  readonly unread = (line: string): void => void this.unreadLines.add(oneLine(line));
}

function oneLine(text: string): string {
  const short = text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}...` : text;
  return short.replace(/[\p{Cc}\u2028\u2029\ufffe\uffff]/gu, ' ');
}
