import { dirname, isAbsolute, join, normalize } from 'node:path';

/** Tells a profile's path from a profile's name. */
export function isProfilePath(reference: string): boolean {
  return /[\\/]|\.(ya?ml|json)$/i.test(reference);
}

/** The name of the file that the file `from` calls `path`. */
export function besideFile(from: string, path: string): string {
  return isAbsolute(path) ? normalize(path) : join(dirname(from), path);
}

/** Whether a file in a folder of pictures is one of them. */
export function isPictureName(name: string): boolean {
  return /^[^.].*\.(png|jpe?g|webp|gif|bmp|tiff?|avif)$/is.test(name);
}
