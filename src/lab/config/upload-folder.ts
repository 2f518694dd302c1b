/** Where a server keeps uploads, in a way that leaves nothing behind however the server ends. */
import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { lstat, mkdtemp, readdir, rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Mutex } from '../../base/mutex.js';

const PREFIX = 'v4l2d-upload-';
/** A socket in the folder, on which its server listens. A process id would mean nothing in another container. */
const SIGN_OF_LIFE = 'server';
const LONGEST_SOCKET_PATH = 100;
/** Its input ends when the server does, by whatever signal. */
const JANITOR = 'trap "" HUP INT TERM; read -r _; rm -rf -- "$0"*';

/** It exists while it has files. */
export class UploadFolder {
  private readonly stem = resolve(tmpdir(), `${PREFIX}${randomBytes(4).toString('hex')}-`);
  private readonly changing = new Mutex('upload folder');
  private current: { path: string; sign: Server | undefined } | undefined;
  private janitor: ChildProcess | undefined;
  private files = 0;
  private lastName = 0;

  /** A path for a new file. Call `remove` for it, whether or not it was written. */
  add(): Promise<string> {
    return this.changing.run(this, async () => {
      this.janitor ??= startJanitor(this.stem);
      if (!this.current) {
        const path = await mkdtemp(this.stem);
        this.current = { path, sign: await listenIn(path) };
      }
      this.files++;
      return join(this.current.path, `${++this.lastName}_`);
    });
  }

  async remove(file: string): Promise<void> {
    await rm(file, { force: true });
    await this.changing.run(this, async () => {
      if (--this.files > 0 || !this.current) return;
      const { path, sign } = this.current;
      this.current = undefined;
      sign?.close();
      await rm(path, { recursive: true, force: true });
    });
  }

  close(): void {
    this.janitor?.stdin?.destroy();
  }
}

/** Removes the folders of servers that died along with their janitors, as when a container is killed. It never fails. */
export async function removeAbandonedUploads(): Promise<void> {
  const names = await readdir(tmpdir()).catch(() => []);
  for (const folder of names.filter((name) => name.startsWith(PREFIX)).map((name) => resolve(tmpdir(), name))) {
    try {
      const facts = await lstat(folder);
      if (facts.isDirectory() && facts.uid === process.getuid?.() && (await isAbandoned(folder)))
        await rm(folder, { recursive: true, force: true });
    } catch {
      // Another server has removed it.
    }
  }
}

function startJanitor(stem: string): ChildProcess | undefined {
  if (process.platform === 'win32') return undefined;
  const child = spawn('/bin/sh', ['-c', JANITOR, stem], {
    cwd: '/',
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Without one, the next server removes the folder.
  child.on('error', () => undefined).unref();
  (child.stdin as Socket | undefined)?.on('error', () => undefined).unref();
  return child;
}

async function listenIn(folder: string): Promise<Server | undefined> {
  const path = socketIn(folder);
  if (!path) return undefined;
  const server = createServer((socket) => socket.destroy()).unref();
  return once(server.listen(path), 'listening').then(
    () => server.on('error', () => undefined),
    () => undefined,
  );
}

async function isAbandoned(folder: string): Promise<boolean> {
  const path = socketIn(folder);
  if (!path) return false;
  const socket = connect(path);
  return once(socket, 'connect')
    .then(
      () => false,
      (error: NodeJS.ErrnoException) => error.code === 'ECONNREFUSED',
    )
    .finally(() => socket.destroy());
}

function socketIn(folder: string): string | undefined {
  const path = join(folder, SIGN_OF_LIFE);
  return process.platform !== 'win32' && Buffer.byteLength(path) <= LONGEST_SOCKET_PATH ? path : undefined;
}
