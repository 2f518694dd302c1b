import { BinaryWriter, type BinaryReader } from '@bufbuild/protobuf/wire';
import { CaptureServiceDefinition } from '../gen/v4l2d/v1/capture.js';
import { FileServiceDefinition } from '../gen/v4l2d/v1/file.js';
import { LabServiceDefinition } from '../gen/v4l2d/v1/lab.js';
import { MediaServiceDefinition } from '../gen/v4l2d/v1/media.js';
import { SubdevServiceDefinition } from '../gen/v4l2d/v1/subdev.js';
import { VideoServiceDefinition } from '../gen/v4l2d/v1/video.js';

/** The services of the protocol, for the server and the client to bind. */
export const services = {
  file: FileServiceDefinition,
  video: VideoServiceDefinition,
  subdev: SubdevServiceDefinition,
  media: MediaServiceDefinition,
  capture: CaptureServiceDefinition,
  lab: LabServiceDefinition,
} as const;

export interface Codec<T = object> {
  encode(message: T, writer?: BinaryWriter): { finish(): Uint8Array };
  decode(input: BinaryReader | Uint8Array): T;
  fromPartial(partial: never): T;
}

export interface Method {
  readonly name: string;
  readonly requestType: Codec;
  readonly responseType: Codec;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
}

export interface Service {
  readonly fullName: string;
  readonly methods: Readonly<Record<string, Method>>;
}

export type RequestOf<M extends Method> = ReturnType<M['requestType']['decode']>;
export type ResponseOf<M extends Method> = ReturnType<M['responseType']['decode']>;

const paths = new Map<object, string>(
  Object.values<Service>(services).flatMap(({ fullName, methods }) =>
    Object.values(methods).map((method) => [method, `/${fullName}/${method.name}`] as const),
  ),
);

export function pathOf(method: Method): string {
  return paths.get(method) ?? method.name;
}

/** A new writer costs more than writing a small message does, so one is kept unless it has grown large. */
let spare: BinaryWriter | undefined;
const LARGE = 16 * 1024;

export function encodeMessage(codec: Codec, message: object): Buffer {
  const writer = spare ?? new BinaryWriter();
  spare = undefined;
  const bytes = codec.encode(message, writer).finish();
  if (bytes.length >= LARGE) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  spare = writer;
  return Buffer.from(bytes);
}
