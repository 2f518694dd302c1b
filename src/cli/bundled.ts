/*
 * Finding, reading and compiling some hundreds of modules takes several times as long as all else that a short command
 * does. So such commands run from one script, which scripts/bundle.js makes, with V8's code from an earlier run.
 */
import type * as Crypto from 'node:crypto';
import type * as Fs from 'node:fs';
import { createRequire } from 'node:module';
import type * as Path from 'node:path';
import type * as Vm from 'node:vm';
import { cacheFolder, makeWritable } from '../base/cache-folder.js';
import type * as Program from './program.js';

// Importing one of Node's modules loads all that its exports may need, and requiring it does not.
const require = createRequire(import.meta.url);
const { createHash, randomUUID } = require('node:crypto') as typeof Crypto;
const fs = require('node:fs') as typeof Fs;
const paths = require('node:path') as typeof Path;
const { Script } = require('node:vm') as typeof Vm;

/** By then a command has run most of the code that it starts with, and V8 has yet to drop any. */
const KEEP_AFTER_MS = 1000;
const STALE_MS = 30 * 86_400_000;
const DIGEST = /^\/\/ (\w+)/;
const CHECKSUM_LENGTH = 20;

type Bundle = (module: { exports?: typeof Program }, load: NodeJS.Require, metaOf: (path: string) => object) => void;

export function loadBundle(args: readonly string[]): typeof Program {
  const filename = paths.join(import.meta.dirname, 'bundle.cjs');
  const source = fs.readFileSync(filename, 'latin1');
  const isRemote = args.includes('--server') || process.env.V4L2D_SERVER;
  const name = [DIGEST.exec(source)?.[1], process.version, process.arch, args[0], isRemote ? 'remote' : 'private'];
  const folder = cacheFolder();
  const path = folder && paths.join(folder, 'code', name.join('-'));
  const cachedData = path === undefined ? undefined : attempt(() => readCode(path));
  const script = new Script(source, { filename, cachedData });
  if (path !== undefined && (!cachedData || script.cachedDataRejected) && !args.includes('--help'))
    keepLater(script, path);
  const module = { exports: {} as typeof Program };
  (script.runInThisContext() as Bundle)(module, require, (file) => {
    const url = new URL(file, import.meta.url).href;
    return { url, dirname: paths.dirname(paths.join(import.meta.dirname, file)) };
  });
  return module.exports;
}

/** Undefined if it is damaged. V8 checks only the header and the length, and crashes on the rest. */
function readCode(path: string): Buffer | undefined {
  const file = fs.readFileSync(path);
  const code = file.subarray(0, -CHECKSUM_LENGTH);
  return checksumOf(code).equals(file.subarray(code.length)) ? code : undefined;
}

function checksumOf(code: Buffer): Buffer {
  return createHash('sha1').update(code).digest();
}

function keepLater(script: Vm.Script, path: string): void {
  const atExit = (status: number): void => (status === 0 ? keep(script, path) : undefined);
  process.once('exit', atExit);
  setTimeout(() => {
    process.off('exit', atExit);
    keep(script, path);
  }, KEEP_AFTER_MS).unref();
}

function keep(script: Vm.Script, path: string): void {
  const folder = paths.dirname(path);
  // Another command may be starting, and must never read half a file.
  const draft = `${path}.${randomUUID()}`;
  if (!makeWritable(folder)) return;
  attempt(() => {
    const code = script.createCachedData();
    fs.writeFileSync(draft, Buffer.concat([code, checksumOf(code)]));
    fs.renameSync(draft, path);
    for (const file of fs.readdirSync(folder).map((name) => paths.join(folder, name)))
      if (fs.statSync(file).mtimeMs < Date.now() - STALE_MS) fs.rmSync(file);
  });
  attempt(() => fs.rmSync(draft));
}

/** Without a home, or with one that is full or read-only, a command is only slower. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
