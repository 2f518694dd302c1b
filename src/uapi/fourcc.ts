const BIG_ENDIAN = 0x8000_0000;
const PRINTABLE = /^[\x20-\x7e]{4}$/;

/** Writes a pixel format as the protocol does: `YUYV`, `Y16 -BE`, or `0x` and eight hex digits. */
export function fourccToString(code: number): string {
  const text = String.fromCharCode(code & 0xff, (code >> 8) & 0xff, (code >> 16) & 0xff, (code >> 24) & 0x7f);
  if (!PRINTABLE.test(text)) return `0x${(code >>> 0).toString(16).padStart(8, '0')}`;
  return code & BIG_ENDIAN ? `${text}-BE` : text;
}

/** Reads a pixel format. The empty string is 0, short names are padded with blanks, and other text is undefined. */
export function fourccFromString(text: string): number | undefined {
  if (text === '') return 0;
  if (/^0x[0-9a-f]{8}$/i.test(text)) return Number(text);
  const bigEndian = text.length > 4 && text.endsWith('-BE');
  const name = (bigEndian ? text.slice(0, -3) : text).padEnd(4);
  if (!PRINTABLE.test(name)) return undefined;
  const code = name.charCodeAt(0) | (name.charCodeAt(1) << 8) | (name.charCodeAt(2) << 16) | (name.charCodeAt(3) << 24);
  return code + (bigEndian ? BIG_ENDIAN : 0);
}
