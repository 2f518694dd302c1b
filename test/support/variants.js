// A text in the ways that people save it.
const utf16 = (text) => Buffer.from(text, 'utf16le');

export const savedAs = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'a BOM': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 and no BOM': utf16,
  'trailing blanks': (text) => text.replaceAll('\n', ' \t \n'),
  'non-breaking spaces': (text) => text.replaceAll(' ', '\u00a0'),
  tabs: (text) => text.replace(/^( {2})+/gm, (indent) => '\t'.repeat(indent.length / 2)),
  'text above it': (text) => `Here is what I have, as asked:\n\n${text}`,
  'a Markdown fence': (text) => `Note: see below\n\`\`\`\n${text}\n\`\`\`\nThanks!\n`,
};
