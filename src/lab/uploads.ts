import { appendFile, mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { extname, join, normalize } from 'node:path';
import { ErrnoError, messageOf } from '../core/errors.js';
import type { Host } from '../core/host.js';
import { Lease } from '../core/lease.js';
import { checkLimit, Quota } from '../core/limits.js';
import { Mutex } from '../core/mutex.js';
import { TokenTable } from '../core/tokens.js';
import type { RigFile } from '../gen/v4l2d/v1/lab.js';
import { readSmallFile, type Files } from './files.js';

const UNCLAIMED_MS = 60_000;
/** What a file costs besides its bytes, so that empty ones are limited too. */
const FILE_OVERHEAD = 64 * 1024;

/** A file that a client sent, under a name of our choosing. */
export class Upload {
  size = 0;
  private readonly writing = new Mutex('upload');
  private folder: string | undefined;
  private name = 'footage';
  private charged = 0;

  constructor(private readonly quota: Quota) {}

  async append(data: Uint8Array): Promise<void> {
    const cost = data.length + (this.charged === 0 ? FILE_OVERHEAD : 0);
    this.quota.take(cost);
    this.charged += cost;
    this.size += data.length;
    await this.writing.run(this, async () => {
      if (this.charged === 0) throw new ErrnoError('ENOENT', 'the upload has been dropped');
      try {
        this.folder ??= await mkdtemp(join(tmpdir(), 'v4l2d-upload-'));
        await appendFile(join(this.folder, this.name), data);
      } catch (error) {
        throw new ErrnoError('ENOSPC', `cannot store the upload: ${messageOf(error)}`);
      }
    });
  }

  /** Its path. The first caller chooses the extension, since readers go by it. */
  path(extension: string): Promise<string> {
    return this.writing.run(this, async () => {
      const folder = this.folder ?? '';
      if (this.name === 'footage' && /^\.[a-z0-9]{1,8}$/i.test(extension)) {
        await rename(join(folder, this.name), join(folder, (this.name += extension)));
      }
      return join(folder, this.name);
    });
  }

  async remove(): Promise<void> {
    this.quota.give(this.charged);
    this.charged = 0;
    await this.writing.run(this, async () => {
      if (this.folder) await rm(this.folder, { recursive: true, force: true });
    });
  }
}

/** The uploads that no rig has taken yet. */
export class Uploads {
  private readonly quota: Quota;
  private readonly pending: TokenTable<{ upload: Upload; lease: Lease }>;

  constructor(private readonly host: Host) {
    this.quota = new Quota(host.limits, 'totalUploadSize');
    this.pending = new TokenTable(host.instance, 'upload', 'ENOENT');
  }

  /** With an empty token, starts a file. Returns its token. A failure drops the file. */
  async append(given: string, data: Uint8Array, totalSize: number): Promise<string> {
    const token = given || this.start();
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
  files(sent: readonly RigFile[], fallback: Files, kept: Upload[]): Files {
    const byName = new Map(sent.map((file) => [normalize(file.name), file]));
    const stored = new Map<RigFile, Upload>();
    const store = async (file: RigFile): Promise<string> => {
      let upload = stored.get(file);
      if (!upload) {
        upload = file.upload ? this.take(file.upload) : new Upload(this.quota);
        stored.set(file, upload);
        kept.push(upload);
        if (!file.upload) await upload.append(file.content);
        checkLimit(
          this.host.limits,
          'uploadSize',
          kept.reduce((sum, { size }) => sum + size, 0),
        );
      }
      return upload.path(extname(file.name));
    };
    return {
      read: async (name) => {
        const file = byName.get(name);
        if (!file) return fallback.read(name);
        return file.upload ? readSmallFile(await store(file), this.host.limits) : file.content;
      },
      locate: (name) => {
        const file = byName.get(name);
        return file ? store(file) : fallback.locate(name);
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.pending.values()].map(({ upload }) => upload.remove()));
  }

  private start(): string {
    const token = this.pending.add({
      upload: new Upload(this.quota),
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

  private async drop(token: string): Promise<void> {
    if (this.pending.find(token)) await this.take(token).remove();
  }
}
