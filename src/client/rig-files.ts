import { createReadStream, type Stats } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { ErrnoError, quote } from '../base/errors.js';
import type { DeepPartial } from '../gen/v4l2d/v1/common.js';
import type { NeededFile, RigFile, TextKind } from '../gen/v4l2d/v1/lab.js';
import { PIECE_SIZE } from '../protocol/chunks.js';
import { besideFile, isPictureName } from '../protocol/rig-paths.js';
import { TransportError, UNIMPLEMENTED, type Many } from './connection.js';
import type { Endpoint } from './endpoint.js';
import { NamedPaths } from './named-paths.js';

/** A larger profile is uploaded, so that a request stays small. */
const MAX_INLINE = 256 << 10;

/** What a rig file holds, as an object or as YAML or JSON text. Its paths start from the current folder. */
export type Description = object | string;

export function textOf(description: Description): Buffer {
  if (description instanceof Uint8Array) return Buffer.from(description);
  if (typeof description === 'string') return Buffer.from(description);
  return Buffer.from(
    JSON.stringify(description, (_, item: unknown) => (typeof item === 'bigint' ? String(item) : item), 1),
  );
}

/** Sends the profiles and footage that the server needs for one text, if the text names them and they are here. */
export class FileSender {
  readonly files: DeepPartial<RigFile>[] = [];
  /** The user's text under the empty name, and each profile that has been sent under its own. */
  private readonly texts = new Map<string, { path: string; paths: NamedPaths }>();
  /** The paths that have been looked at. */
  private readonly seen = new Set<string>();
  /** Paths by name. They go last, since the server soon drops an upload that nothing takes. */
  private readonly uploads = new Map<string, string>();

  /** `endpoint` changes to the replica that has the uploads. */
  constructor(
    public endpoint: Endpoint,
    private readonly follow: (address: string) => Endpoint | undefined,
  ) {}

  async sendFor(kind: TextKind, fileName: string, text: Buffer): Promise<this> {
    this.texts.set('', { path: fileName, paths: new NamedPaths(text) });
    for (let known = 0; known < this.texts.size;) {
      known = this.texts.size;
      for (const file of await this.needed(kind, fileName, text)) await this.add(file);
    }
    for (const [name, path] of this.uploads) this.files.push({ name, upload: await this.upload(path) });
    return this;
  }

  /** Sends a file that is only in memory. */
  async sendBytes(name: string, bytes: Uint8Array): Promise<this> {
    const content = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const offsets = Array.from({ length: Math.ceil(bytes.length / PIECE_SIZE) }, (_, index) => index * PIECE_SIZE);
    const chunks = offsets.map((offset) => content.subarray(offset, offset + PIECE_SIZE));
    this.files.push(
      bytes.length > MAX_INLINE ? { name, upload: await this.uploadChunks(chunks, bytes.length) } : { name, content },
    );
    return this;
  }

  private async needed(kind: TextKind, fileName: string, text: Buffer): Promise<NeededFile[]> {
    try {
      return (await this.endpoint.lab.listNeededFiles({ kind, fileName, text, files: this.files })).files;
    } catch (error) {
      if (!(error instanceof TransportError) || error.code !== UNIMPLEMENTED) throw error;
      return [...this.texts].flatMap(([namedBy, { path, paths }]) =>
        paths.guess().map((each) => ({ ...each, namedBy, name: besideFile(path, each.path) })),
      );
    }
  }

  /** `name` is only a label: which file is read follows from the text that has the path. */
  private async add({ name, path: written, namedBy, footage }: NeededFile): Promise<void> {
    const text = this.texts.get(namedBy);
    if (!text?.paths.has(written, footage))
      throw new ErrnoError('EPERM', `the server asked for ${quote(written)}, which the text does not name as a file`);
    const path = besideFile(text.path, written);
    if (this.seen.has(path)) return;
    this.seen.add(path);
    const status = await statusOf(path);
    if (footage && status?.isDirectory()) return this.addPictures(name, path);
    if (!status?.isFile()) return;
    if (footage || status.size > MAX_INLINE) return void this.uploads.set(name, path);
    const content = await readFile(path);
    this.files.push({ name, content });
    this.texts.set(name, { path, paths: new NamedPaths(content) });
  }

  private async addPictures(name: string, folder: string): Promise<void> {
    for (const entry of (await readdir(folder)).sort()) {
      const path = join(folder, entry);
      if (isPictureName(entry) && (await statusOf(path))?.isFile()) this.uploads.set(posix.join(name, entry), path);
    }
  }

  private async upload(path: string): Promise<string> {
    const { size } = await stat(path);
    return this.uploadChunks(createReadStream(path, { highWaterMark: PIECE_SIZE }), size);
  }

  private async uploadChunks(chunks: Many<Buffer>, totalSize: number): Promise<string> {
    let upload = '';
    for await (const data of chunks) {
      const reply = await this.endpoint.lab.upload({ upload, data, totalSize });
      upload = reply.upload;
      this.endpoint = this.follow(reply.address) ?? this.endpoint;
    }
    return upload;
  }
}

/** Follows links. Undefined if there is nothing to find. */
function statusOf(path: string): Promise<Stats | undefined> {
  return stat(path).catch(() => undefined);
}
