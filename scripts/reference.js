// Prints docs/rpc.md, from the comments in proto/ and the ioctl table.
import { execFileSync } from 'node:child_process';
import { ioctls } from '../dist/protocol/ioctls.js';

const build = ['node_modules/@bufbuild/buf/bin/buf', 'build', '--as-file-descriptor-set', '--output', '-#format=json'];
const { file: files } = JSON.parse(execFileSync(process.execPath, build, { maxBuffer: 1 << 26 }));

/** The numbers of a file's lists in descriptor.proto, and of the members within each. */
const [MESSAGE, ENUM, SERVICE, MEMBER] = [4, 5, 6, 2];

const short = (typeName) => typeName.split('.').at(-1);
const link = (name) => `[${name}](#${name.toLowerCase()})`;

/** The things of one kind in all files, each with its comment and a way to get its members'. */
function all(key, number) {
  return files.flatMap((file) => {
    const comments = new Map(
      file.sourceCodeInfo.location.map(({ path = [], leadingComments = '' }) => [path.join(), leadingComments]),
    );
    const comment = (...path) =>
      (comments.get(path.join()) ?? '')
        .replace(/buf:lint:ignore.*/g, '')
        .replace(/\s+/g, ' ')
        .trim()
        .replace(/[*<|]/g, '\\$&');
    return (file[key] ?? []).map((thing, index) => ({
      ...thing,
      comment: comment(number, index),
      of: (member) => comment(number, index, MEMBER, member),
    }));
  });
}

const messages = new Map(all('messageType', MESSAGE).map((message) => [message.name, message]));

function fieldLines({ field = [], of }, hidden = []) {
  return field.flatMap(({ name, type, typeName, label, proto3Optional }, index) => {
    const prefix = label === 'LABEL_REPEATED' ? 'repeated ' : proto3Optional ? 'optional ' : '';
    return hidden.includes(name)
      ? []
      : `- \`${name}\` (${prefix}${typeName ? link(short(typeName)) : type.slice(5).toLowerCase()}): ${of(index)}`;
  });
}

function policy(row) {
  const facts = [`Nodes: ${row.on.join(', ')}${row.direction ? ` that ${row.direction}` : ''}`, `Lock: ${row.lock}`];
  const number = row.request ? `Ioctl 0x${row.request.toString(16).padStart(8, '0')}` : 'Any other ioctl';
  return `${number}. ${facts.join('. ')}.${row.checksPriority ? ' Priority is checked.' : ''}`;
}

function method({ name, inputType, outputType, clientStreaming, serverStreaming }, comment) {
  const row = Object.values(ioctls).find(({ rpc }) => rpc.name === name);
  const side = (title, type, hidden) => {
    const lines = fieldLines(messages.get(short(type)), hidden);
    messages.delete(short(type));
    return lines.length > 0 ? [title, lines.join('\n')] : [];
  };
  return [
    `### ${name}`,
    comment,
    ...(row ? [policy(row)] : []),
    ...side(clientStreaming ? 'Takes a stream of:' : 'Takes:', inputType, row ? ['handle', 'wait'] : []),
    ...side(serverStreaming ? 'Returns a stream of:' : 'Returns:', outputType),
  ];
}

const services = all('service', SERVICE);
const blocks = [
  '# RPC reference',
  'Generated from proto/ by `npm run generate`. Read [The protocol](protocol.md) first. Every ioctl also takes `handle`, the token that Open gave, and `wait`, a [Wait](#wait).',
  services.map(({ name }) => `- ${link(name)}`).join('\n'),
  ...services.flatMap(({ name, comment, method: methods, of }) => [
    `## ${name}`,
    comment,
    ...methods.flatMap((each, index) => method(each, of(index))),
  ]),
  '## Messages',
  ...[...messages.values()].flatMap((message) => [
    `### ${message.name}`,
    message.comment,
    fieldLines(message).join('\n'),
  ]),
  '## Enums',
  ...all('enumType', ENUM).flatMap(({ name, comment, value, of }) => [
    `### ${name}`,
    comment,
    value.map((item, index) => `- \`${item.name}\` (${item.number}): ${of(index)}`).join('\n'),
  ]),
];
console.log(blocks.join('\n\n'));
