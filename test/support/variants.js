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

/** Breaks lines between words, as a mail program does. */
const wrapped = (text, width) =>
  text.replace(/^.+$/gm, (line) => {
    const lines = [''];
    for (const word of line.replaceAll('\t', '    ').match(/ *\S+/g) ?? []) {
      if (lines.at(-1) && (lines.at(-1) + word).length > width) lines.push(word.trimStart());
      else lines[lines.length - 1] += word;
    }
    return lines.join('\n');
  });
const prefixed = (prefixOf) => (text) =>
  text
    .split('\n')
    .map((line, index) => prefixOf(index) + line)
    .join('\n');
const quoted = prefixed(() => '> ');

// A tool's output in the ways that it reaches a bug report.
export const pastedAs = {
  'mail quoting': quoted,
  'wrapping at 72': (text) => wrapped(text, 72),
  'wrapping at 60, quoted twice': (text) => quoted(quoted(wrapped(text, 60))),
  'quoting that was wrapped': (text) => wrapped(quoted(text), 76),
  "a mail's source": (text) =>
    'Content-Transfer-Encoding: quoted-printable\n\n' +
    text
      .replaceAll('=', '=3D')
      .replaceAll('\t', '=09')
      .replace(/^.{60}(?=[a-z]{3})/gm, '$&=\n'),
  "a service's log": prefixed((index) => `[03/09/24 10:15:${10 + (index % 50)}] camerad: `),
  "the journal's prefix": prefixed((index) => `Mar  9 10:15:0${index % 10} pi start.sh[${998 + index}]: `),
  "a CI's timestamps": prefixed((index) => `2024-03-09T10:15:00.${1000 + index}Z `),
  "a logger's levels": prefixed((index) => `10:15:00,${100 + index} ${index % 3 ? 'INFO ' : 'DEBUG'} [probe] - `),
  'a coloured container name': prefixed(() => '\x1b[36mcamera_1  |\x1b[0m '),
  'a quoted log': (text) => quoted(prefixed((index) => `[${String(index).padStart(5)}.000000] `)(text)),
  'empty lines between all': (text) => text.replaceAll('\n', '\n\n'),
  'prose around it': (text) =>
    `Subject: no picture\n\nHi all,\nmy camera (bought in 2019) shows 640x480 only.\nNote: it works elsewhere\n${text}\nThanks\nSize: it is small\nName: Sam\n-- \nSent from my phone\n`,
};
