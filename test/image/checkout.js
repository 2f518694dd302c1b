// A checkout at its most awkward for the image.
import { isUtf8 } from 'node:buffer';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, scratch } from '../support/programs.js';

/** A copy of these files and folders, with the line ends of Windows, no executable bits, and the modes of umask 077. */
export function awkwardCopy(paths) {
  const copy = scratch();
  const add = (path) => {
    const file = join(root, path);
    if (statSync(file).isDirectory()) return readdirSync(file).forEach((name) => add(join(path, name)));
    const bytes = readFileSync(file);
    const isText = isUtf8(bytes) && !bytes.includes(0);
    mkdirSync(dirname(join(copy, path)), { recursive: true, mode: 0o700 });
    writeFileSync(join(copy, path), isText ? String(bytes).replace(/\r?\n/g, '\r\n') : bytes, { mode: 0o600 });
  };
  paths.forEach(add);
  return copy;
}
