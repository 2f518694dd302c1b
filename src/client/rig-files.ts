import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { defaultLimits } from '../core/limits.js';
import { besideFile, isProfilePath } from '../core/rig-paths.js';
import { parseYaml } from '../core/yaml.js';
import type { DeepPartial } from '../gen/v4l2d/v1/common.js';
import type { RigFile } from '../gen/v4l2d/v1/lab.js';
import type { Endpoint } from './endpoint.js';

const UPLOAD_CHUNK = 1 << 20;

/** What a rig file holds, as an object or as YAML or JSON text. Its paths start from the current folder. */
export type Description = object | string;

export function textOf(description: Description): Buffer {
  if (description instanceof Uint8Array) return Buffer.from(description);
  return Buffer.from(typeof description === 'string' ? description : JSON.stringify(description, null, 1));
}

/** Sends the profiles and footage that a text names, where they are on this machine. The server judges the rest. */
export class FileSender {
  readonly files: DeepPartial<RigFile>[] = [];

  /** `endpoint` changes to the replica that has the uploads. */
  constructor(
    public endpoint: Endpoint,
    private readonly follow: (address: string) => Endpoint | undefined,
  ) {}

  async sendFor(name: string, text: Uint8Array): Promise<this> {
    for (const { path, isFootage } of referencesOf(text)) {
      const file = besideFile(name, path);
      const status = await stat(file).catch(() => undefined);
      if (!status?.isFile() || this.files.some((sent) => sent.name === file)) continue;
      if (isFootage || status.size > defaultLimits.yamlSize) {
        this.files.push({ name: file, upload: await this.upload(file, status.size) });
      } else {
        const content = await readFile(file);
        this.files.push({ name: file, content });
        await this.sendFor(file, content);
      }
    }
    return this;
  }

  private async upload(path: string, totalSize: number): Promise<string> {
    let upload = '';
    for await (const data of createReadStream(path, { highWaterMark: UPLOAD_CHUNK })) {
      const reply = await this.endpoint.lab.upload({ upload, data: data as Buffer, totalSize });
      upload = reply.upload;
      this.endpoint = this.follow(reply.address) ?? this.endpoint;
    }
    return upload;
  }
}

function referencesOf(text: Uint8Array): { path: string; isFootage: boolean }[] {
  const found: { path: string; isFootage: boolean }[] = [];
  const seen = new Set<object>();
  const walk = (value: unknown, parent: string): void => {
    if (typeof value !== 'object' || value === null || seen.has(value)) return;
    seen.add(value);
    for (const [given, item] of Object.entries(value)) {
      const key = given.toLowerCase();
      if (typeof item !== 'string') walk(item, key);
      else if (key === 'file' && parent === 'source') found.push({ path: item, isFootage: true });
      else if ((key === 'profile' || key === 'extends') && isProfilePath(item))
        found.push({ path: item, isFootage: false });
    }
  };
  try {
    walk(
      parseYaml(text, { ...defaultLimits, yamlSize: defaultLimits.messageSize }).document.toJS({ maxAliasCount: -1 }),
      '',
    );
  } catch {
    // The server reads the same text, and says what is wrong with it.
  }
  return found;
}
