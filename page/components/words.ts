/** "1 hit", "2 hits". */
export function counted(count: number, thing: string): string {
  return `${count} ${thing}${count === 1 ? '' : 's'}`;
}

/** A handle, as every table names it. */
export function handleName(id: number, label = ''): string {
  return `#${id} ${label}`.trimEnd();
}
