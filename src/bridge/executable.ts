// Telling which programs the preload library cannot reach.
import { accessSync, closeSync, constants, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const ELF_MAGIC = '\x7fELF';
const ELF_CLASS_64 = 2;
const PT_INTERP = 3;
const SET_USER_ID = 0o4000;
const LONGEST_TABLE = 1 << 20;

/** Why `command` will not see the rig's nodes, or undefined if it will or there is no telling. */
export function whyUnreachable(command: string, searchPath = process.env.PATH ?? ''): string | undefined {
  const candidates = command.includes('/') ? [command] : searchPath.split(delimiter).map((dir) => join(dir, command));
  const path = candidates.find(isExecutable);
  if (path === undefined) return undefined;
  let fd;
  try {
    fd = openSync(path, 'r');
    return inspect(fd);
  } catch {
    // Unreadable or malformed: running it will tell.
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function inspect(fd: number): string | undefined {
  const read = (position: number | bigint, length: number) => {
    const bytes = Buffer.alloc(Math.min(length, LONGEST_TABLE));
    return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, Number(position)));
  };
  const header = read(0, 64);
  if (header.toString('latin1', 0, 4) !== ELF_MAGIC) return undefined;
  if (header[4] !== ELF_CLASS_64) return 'is a 32-bit program, which cannot load the 64-bit preload library';

  const table = (offsetAt: number, sizeAt: number) => {
    const [size, count] = [header.readUInt16LE(sizeAt), header.readUInt16LE(sizeAt + 2)];
    const bytes = read(header.readBigUInt64LE(offsetAt), size * count);
    return Array.from({ length: count }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
  };
  const names = table(0x28, 0x3a)[header.readUInt16LE(0x3e)];
  const sections = names ? read(names.readBigUInt64LE(0x18), Number(names.readBigUInt64LE(0x20))) : Buffer.alloc(0);
  if (sections.includes('.go.buildinfo\0') || sections.includes('.note.go.buildid\0')) {
    return 'is a Go program, whose system calls bypass libc';
  }
  if (!table(0x20, 0x36).some((segment) => segment.readUInt32LE() === PT_INTERP)) {
    return 'is statically linked, so its system calls bypass the preload library';
  }
  const { mode, uid } = fstatSync(fd);
  if (mode & SET_USER_ID && uid !== process.getuid?.()) return 'is set-user-ID, so it ignores the preload library';
  return undefined;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
