import { ErrnoError } from '../../driver-kit/index.js';

/** An item that a program has asked for by its index. */
export function at<T>(list: readonly T[], index: number, what: string): T {
  const item = list[index];
  if (item === undefined) throw new ErrnoError('EINVAL', `there is no ${what} ${index}`);
  return item;
}

/** Where a list has this item. */
export function placesOf<T>(list: readonly T[], item: T): number[] {
  return list.flatMap((other, index) => (other === item ? [index] : []));
}
