/**
 * Text as people save it, made clean: UTF-8 or UTF-16 with or without a BOM, any line ends, odd blanks and trailing
 * ones. Line numbers do not change.
 */
export function cleanText(input: Uint8Array | string): string {
  return (typeof input === 'string' ? input : decode(input))
    .replace(/[\ufeff\u200b]/g, '')
    .replace(/[\u00a0\u2007\u202f]/g, ' ')
    .split(/\r\n?|\n/)
    .map((line) => line.trimEnd())
    .join('\n');
}

/** The start of a long text, and an ellipsis. It is a copy, since a slice would keep all of the text alive. */
export function clipped(text: string, length: number): string {
  return text.length > length ? `${Buffer.from(text.slice(0, length)).toString()}…` : text;
}

/** Keeps a user's text from driving the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if (bytes.length >= 2) {
    if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
      return new TextDecoder('utf-16le').decode(bytes);
    if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
      return Buffer.from(bytes.subarray(0, bytes.length & ~1))
        .swap16()
        .toString('utf16le');
    }
  }
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return Buffer.from(bytes).toString('latin1');
  }
}
