import { readFileSync } from 'node:fs';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import type { Server } from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';

/** Written by the build, with buf. proto-loader's own descriptors lose imports and optional fields. */
const DESCRIPTORS = new URL('../descriptors.binpb', import.meta.url);

export function addReflection(server: Server): void {
  const fileDescriptorProtos: Uint8Array[] = [];
  // A FileDescriptorSet has one field, the list of files.
  for (const reader = new BinaryReader(readFileSync(DESCRIPTORS)); reader.pos < reader.len;) {
    reader.tag();
    fileDescriptorProtos.push(reader.bytes());
  }
  new ReflectionService({ all: { fileDescriptorProtos } } as never).addToServer(server);
}
