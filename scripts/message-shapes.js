// Writes what src/server/decode-request.ts needs to count a request's fields: which of them hold more fields.
//   node scripts/message-shapes.js OUTPUT
import { readFileSync, writeFileSync } from 'node:fs';
import { fromBinary } from '@bufbuild/protobuf';
import {
  FieldDescriptorProto_Label as Label,
  FieldDescriptorProto_Type as Type,
  FileDescriptorSetSchema,
} from '@bufbuild/protobuf/wkt';

const WIDTHS = { FIXED32: 4, SFIXED32: 4, FLOAT: 4, FIXED64: 8, SFIXED64: 8, DOUBLE: 8 };
const shapes = { requests: {}, messages: {} };

function shapeOf({ type, typeName, label }) {
  if (type === Type.MESSAGE) return typeName;
  if (label !== Label.REPEATED || type === Type.STRING || type === Type.BYTES) return undefined;
  return WIDTHS[Type[type]] ?? 0;
}

function addMessage(scope, { name, field, nestedType }) {
  shapes.messages[`${scope}.${name}`] = Object.fromEntries(field.map((each) => [each.number, shapeOf(each)]));
  for (const nested of nestedType) addMessage(`${scope}.${name}`, nested);
}

for (const file of fromBinary(FileDescriptorSetSchema, readFileSync('dist/descriptors.binpb')).file) {
  for (const message of file.messageType) addMessage(`.${file.package}`, message);
  for (const service of file.service)
    for (const { name, inputType } of service.method)
      shapes.requests[`/${file.package}.${service.name}/${name}`] = inputType;
}
writeFileSync(process.argv[2], JSON.stringify(shapes));
