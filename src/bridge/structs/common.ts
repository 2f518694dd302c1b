import { s32, s64, struct, u32, type Type } from './layout.js';

export const rect = struct('v4l2_rect', { left: s32, top: s32, width: u32, height: u32 });
export const fraction = struct('v4l2_fract', { numerator: u32, denominator: u32 });

/** Both are nanoseconds once decoded. As in Linux, only 32 bits of the fraction count, and it is never negative. */
export const timeval = time(struct('timeval', { 'tv_sec as seconds': s64, 'tv_usec as rest': s64 }), 1000n);
export const timespec = time(struct('timespec', { 'tv_sec as seconds': s64, 'tv_nsec as rest': s64 }), 1n);

function time(parts: Type<{ seconds: bigint; rest: bigint }>, unit: bigint): Type<bigint> {
  const second = 1_000_000_000n;
  return {
    ...parts,
    read(view, at) {
      const { seconds, rest } = parts.read(view, at);
      return BigInt.asIntN(64, seconds * second + BigInt.asUintN(32, rest) * unit);
    },
    write(view, at, value) {
      const rest = ((value % second) + second) % second;
      parts.write(view, at, { seconds: (value - rest) / second, rest: rest / unit });
    },
  };
}
