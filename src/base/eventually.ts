/** A result that may have to be waited for. Most calls have theirs at once, and then need no promise. */
export type Eventually<T> = T | Promise<T>;

export function whenReady<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
