import { distance } from 'fastest-levenshtein';

/** The name that `given` is, if need be in another letter case. Where two differ only by case, it must be exact. */
export function matchName<T extends string>(given: string, names: readonly T[]): T | undefined {
  const exact = names.find((name) => name === given);
  const loose = names.filter((name) => name.toLowerCase() === given.toLowerCase());
  return exact ?? (loose.length === 1 ? loose[0] : undefined);
}

/** The end of a message about an unknown name: the nearest one, or else what there is to choose from. */
export function suggest(given: string, names: readonly string[]): string {
  const word = given.slice(0, 64).toLowerCase();
  const letters = (text: string): string => [...text].sort().join('');
  const sorted = letters(word);
  let nearest: { name: string; far: number } | undefined;
  for (const name of names) {
    // No name is nearer than the difference of the lengths.
    if (nearest && Math.abs(name.length - word.length) >= nearest.far) continue;
    const lower = name.toLowerCase();
    const far = lower.length === word.length && letters(lower) === sorted ? 0.5 : distance(word, lower);
    if (!nearest || far < nearest.far) nearest = { name, far };
  }
  if (!nearest) return 'there are none';
  if (nearest.far <= Math.max(2, word.length / 3) || names.length > 16) return `did you mean "${nearest.name}"?`;
  return `expected one of ${names.join(', ')}`;
}
