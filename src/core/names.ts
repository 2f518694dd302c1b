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
  const far = (name: string): number => (letters(name) === letters(word) ? 0.5 : distance(word, name));
  const [nearest] = names.map((name) => ({ name, far: far(name.toLowerCase()) })).sort((a, b) => a.far - b.far);
  if (!nearest) return 'there are none';
  if (nearest.far <= Math.max(2, word.length / 3) || names.length > 16) return `did you mean "${nearest.name}"?`;
  return `expected one of ${names.join(', ')}`;
}
