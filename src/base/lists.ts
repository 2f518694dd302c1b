/** Takes an item out of a short list. Where items come and go at every frame, that is cheaper than a Set. */
export function remove<T>(list: T[], item: T): void {
  const index = list.indexOf(item);
  if (index < 0) return;
  for (let at = index + 1; at < list.length; at++) list[at - 1] = list[at] as T;
  list.pop();
}
