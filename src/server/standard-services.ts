/** Health and reflection. Their libraries take a tenth of an idle server's memory, so each is loaded at its first call. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import type { MethodDefinition, Server, ServiceDefinition, UntypedServiceImplementation } from '@grpc/grpc-js';
import type * as Reflection from '@grpc/reflection';
import type * as HealthCheck from 'grpc-health-check';

const require = createRequire(import.meta.url);

/** Written by the build, with buf. proto-loader's own descriptors lose imports and optional fields. */
const DESCRIPTORS = new URL('../descriptors.binpb', import.meta.url);

type Registrar = Pick<Server, 'addService'>;
type MethodKinds = Record<string, { requestStream: boolean; responseStream: boolean }>;

export function addReflection(server: Server): void {
  const both = { requestStream: true, responseStream: true };
  const paths = ['v1', 'v1alpha'].map((version) => `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`);
  addLazily(server, Object.fromEntries(paths.map((path) => [path, both])), (registrar) => {
    const fileDescriptorProtos: Uint8Array[] = [];
    // A FileDescriptorSet has one field, the list of files.
    for (const reader = new BinaryReader(readFileSync(DESCRIPTORS)); reader.pos < reader.len;) {
      reader.tag();
      fileDescriptorProtos.push(reader.bytes());
    }
    const { ReflectionService } = require('@grpc/reflection') as typeof Reflection;
    new ReflectionService({ all: { fileDescriptorProtos } } as never).addToServer(registrar);
  });
}

/** grpc.health.v1, for services that are all up or all down. */
export class Health {
  private status: HealthCheck.ServingStatus = 'SERVING';
  private library: HealthCheck.HealthImplementation | undefined;

  constructor(private readonly services: readonly string[]) {}

  addToServer(server: Server): void {
    const kind = (name: string) =>
      [`/grpc.health.v1.Health/${name}`, { requestStream: false, responseStream: name === 'Watch' }] as const;
    addLazily(server, Object.fromEntries(['Check', 'List', 'Watch'].map(kind)), (registrar) => {
      const { HealthImplementation } = require('grpc-health-check') as typeof HealthCheck;
      this.library ??= new HealthImplementation(Object.fromEntries(this.services.map((name) => [name, this.status])));
      this.library.addToServer(registrar);
    });
  }

  stopServing(): void {
    this.status = 'NOT_SERVING';
    for (const name of this.services) this.library?.setStatus(name, this.status);
  }
}

/** Adds methods, by path, that pass everything on to those that `load` registers. */
function addLazily(server: Server, methods: MethodKinds, load: (registrar: Registrar) => void): void {
  const loaded = new Map<string, MethodDefinition<unknown, unknown> & { handle: (...args: unknown[]) => void }>();
  const addService = (service: ServiceDefinition, handlers: UntypedServiceImplementation): void => {
    for (const [key, method] of Object.entries(service)) {
      const handle = (handlers[key] ?? handlers[method.originalName ?? '']) as (...args: unknown[]) => void;
      loaded.set(method.path, { ...method, handle });
    }
  };
  for (const [path, kind] of Object.entries(methods)) {
    const real = () => {
      if (loaded.size === 0) load({ addService });
      const method = loaded.get(path);
      if (!method) throw new Error(`the library has no ${path}`);
      return method;
    };
    const method: MethodDefinition<unknown, unknown> = {
      ...kind,
      path,
      requestSerialize: (message) => real().requestSerialize(message),
      requestDeserialize: (bytes) => real().requestDeserialize(bytes),
      responseSerialize: (message) => real().responseSerialize(message),
      responseDeserialize: (bytes) => real().responseDeserialize(bytes),
    };
    server.addService({ method }, { method: (...args: unknown[]) => real().handle(...args) });
  }
}
