import { createHash } from 'node:crypto';
import { appendFile, rename } from 'node:fs/promises';
import { basename, extname, join, normalize } from 'node:path';
import { ErrnoError, messageOf } from '../../base/errors.js';
import { Lease } from '../../base/lease.js';
import { Mutex } from '../../base/mutex.js';
import type { Account } from '../../core/account.js';
import { costs } from '../../core/costs.js';
import type { Host } from '../../core/host.js';
import { checkLimit } from '../../core/limits.js';
import type { RigFile } from '../../gen/v4l2d/v1/lab.js';
import { TokenTable } from '../../protocol/tokens.js';
import { picturesAmong, readSmallFile, type FoundFile, type RigFiles } from './rig-files.js';
import { UploadFolder } from './upload-folder.js';

const UNCLAIMED_MS = 60_000;
/** What a file costs besides its bytes, so that empty ones are limited too. */
const FILE_OVERHEAD = 64 * 1024;

/** A file that a client sent, under a name of our choosing. */
export class Upload {
  size = 0;
  /** Where it is stored, from its first bytes on. */
  file = '';
  private readonly writing = new Mutex('upload');
  private readonly hash = createHash('sha256');
  private hasExtension = false;
  private charged = 0;

  constructor(
    private readonly folder: UploadFolder,
    private readonly account: Account,
  ) {}

  get digest(): string {
    return this.hash.copy().digest('base64');
  }

  async append(data: Uint8Array): Promise<void> {
    const isNew = this.charged === 0;
    const cost = data.length + (isNew ? FILE_OVERHEAD : 0);
    this.account.uploads.take(cost);
    if (isNew) this.account.memory.overdraw(costs.upload);
    this.charged += cost;
    this.size += data.length;
    this.hash.update(data);
    await this.writing.run(this, async () => {
      if (this.charged === 0) throw new ErrnoError('ENOENT', 'the upload has been dropped');
      try {
        this.file ||= await this.folder.add();
        await appendFile(this.file, data);
      } catch (error) {
        throw new ErrnoError('ENOSPC', `cannot store the upload: ${messageOf(error)}`);
      }
    });
  }

  /** Its path. The first caller chooses the extension, since readers go by it. */
  path(extension: string): Promise<string> {
    return this.writing.run(this, async () => {
      if (!this.hasExtension && /^\.[a-z0-9]{1,8}$/i.test(extension)) {
        await rename(this.file, this.file + extension);
        this.file += extension;
        this.hasExtension = true;
      }
      return this.file;
    });
  }

  async remove(): Promise<void> {
    if (this.charged === 0) return;
    this.account.uploads.give(this.charged);
    this.account.memory.give(costs.upload);
    this.charged = 0;
    await this.writing.run(this, () => (this.file ? this.folder.remove(this.file) : undefined));
  }
}

/** The uploads that no rig has taken yet. */
export class Uploads {
  private readonly folder = new UploadFolder();
  private readonly pending: TokenTable<{ upload: Upload; lease: Lease }>;

  constructor(private readonly host: Host) {
    this.pending = new TokenTable(host.instance, 'upload', 'ENOENT');
  }

  /** With an empty token, starts a file. Returns its token. A failure drops the file. */
  async append(given: string, data: Uint8Array, totalSize: number, account: Account): Promise<string> {
    const token = given || this.start(account);
    const { upload, lease } = this.pending.get(token);
    lease.renew();
    try {
      checkLimit(this.host.limits, 'uploadSize', Math.max(totalSize, upload.size + data.length));
      await upload.append(data);
    } catch (error) {
      await this.drop(token);
      throw error;
    }
    return token;
  }

  /** The files of a request, in front of `fallback`. What is taken goes into `kept`, whose owner removes it. */
  files(sent: readonly RigFile[], fallback: RigFiles, kept: Upload[], account: Account): RigFiles {
    const byName = new Map(sent.map((file) => [normalize(file.name), file]));
    const stored = new Map<RigFile, Upload>();
    const byPath = new Map<string, Upload>();
    let total = kept.reduce((sum, { size }) => sum + size, 0);
    const store = async (file: RigFile): Promise<string> => {
      let upload = stored.get(file);
      if (!upload) {
        upload = file.upload ? this.take(file.upload) : new Upload(this.folder, account);
        stored.set(file, upload);
        kept.push(upload);
        if (!file.upload) await upload.append(file.content);
        checkLimit(this.host.limits, 'uploadSize', (total += upload.size));
      }
      const path = await upload.path(extname(file.name));
      byPath.set(path, upload);
      return path;
    };
    return {
      read: async (reference) => {
        const file = byName.get(reference.name);
        if (!file) return fallback.read(reference);
        return file.upload ? readSmallFile(await store(file), this.host.limits) : file.content;
      },
      locate: (reference) => {
        const file = byName.get(reference.name);
        return file ? store(file) : fallback.locate(reference);
      },
      digestOf: (file) => byPath.get(file)?.digest,
      async pictures(folder) {
        if (byName.has(folder.name)) return undefined;
        const inside = new Map(
          [...byName]
            .filter(([name]) => join(folder.name, basename(name)) === name)
            .map(([name, file]) => [basename(name), file]),
        );
        if (inside.size === 0) return fallback.pictures(folder);
        const found: FoundFile[] = [];
        for (const file of picturesAmong([...inside.keys()]).flatMap((name) => inside.get(name) ?? []))
          found.push({ name: file.name, file: await store(file) });
        return found;
      },
    };
  }

  /** Removes a file, unless a rig has taken it. */
  async drop(token: string): Promise<void> {
    if (this.pending.find(token)) await this.take(token).remove();
  }

  async close(): Promise<void> {
    await Promise.all([...this.pending.values()].map(({ upload }) => upload.remove()));
    this.folder.close();
  }

  private start(account: Account): string {
    const token = this.pending.add({
      upload: new Upload(this.folder, account),
      lease: new Lease(UNCLAIMED_MS, () => void this.drop(token)),
    });
    return token;
  }

  private take(token: string): Upload {
    const { upload, lease } = this.pending.get(token);
    this.pending.delete(token);
    lease.end();
    return upload;
  }
}
