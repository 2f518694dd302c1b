/** The fields of an ioctl's number (asm-generic/ioctl.h). */

const WRITE = 1;
const READ = 2;
const MACROS = ['_IO', '_IOW', '_IOR', '_IOWR'] as const;
const MAX_SIZE = 0x3fff;

/** Linux's `_IO`, `_IOW`, `_IOR` or `_IOWR`, with the size in bytes where C has a type. */
export function ioctlNumber(macro: (typeof MACROS)[number], type: string | number, number: number, size = 0): number {
  const code = typeof type === 'string' && type.length === 1 ? type.charCodeAt(0) : type;
  const fits = (value: unknown, most: number) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= most;
  if (!MACROS.includes(macro) || !fits(code, 0xff) || !fits(number, 0xff) || !fits(size, MAX_SIZE)) {
    throw new RangeError(
      `an ioctl's number takes one of ${MACROS.join(', ')}, a type and a number up to 255, and a size up to ${MAX_SIZE}`,
    );
  }
  return ((MACROS.indexOf(macro) << 30) | (size << 16) | (Number(code) << 8) | number) >>> 0;
}

/** The bytes of the argument, and how many of them go to the driver and come back. */
export function argumentSizes(request: number): { size: number; in: number; out: number } {
  const direction = request >>> 30;
  const size = direction === 0 ? 0 : (request >>> 16) & MAX_SIZE;
  return { size, in: direction & WRITE ? size : 0, out: direction & READ ? size : 0 };
}

/** Such as `_IOR('V', 61, 140)`. */
export function describeIoctlNumber(request: number): string {
  const type = (request >>> 8) & 0xff;
  const letter = String.fromCharCode(type);
  const size = (request >>> 16) & MAX_SIZE;
  const fields = [/[\w|]/.test(letter) ? `'${letter}'` : type, request & 0xff, ...(request >>> 16 ? [size] : [])];
  return `${MACROS[request >>> 30]}(${fields.join(', ')})`;
}
