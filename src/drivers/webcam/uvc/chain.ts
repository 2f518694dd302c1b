/** How uvcvideo finds a camera's chains: the terminals and units that lie behind each of its streams. */

export interface Linked {
  readonly id: number;
  readonly type: string;
  readonly sources: readonly number[];
}

/**
 * Each chain's members, in the order that the driver meets them, which decides their ids in the graph. It starts at an
 * output terminal, goes upstream, and at each step takes the extension units and outputs that hang off it.
 */
export function chainsOf<Unit extends Linked>(units: readonly Unit[]): Unit[][] {
  const taken = new Set<Unit>();
  const chains: Unit[][] = [];
  for (const output of units.filter(({ type }) => type === 'output')) {
    const chain: Unit[] = [];
    const take = (unit: Unit) => {
      taken.add(unit);
      chain.push(unit);
    };
    const visit = (unit: Unit | undefined): void => {
      if (!unit || taken.has(unit)) return;
      take(unit);
      const isBranch = (other: Unit) => other.type === 'extension' || other.type === 'output';
      units.filter((other) => !taken.has(other) && isBranch(other) && other.sources.includes(unit.id)).forEach(take);
      for (const source of unit.sources) visit(units.find(({ id }) => id === source));
    };
    visit(output);
    if (chain.length > 0) chains.push(chain);
  }
  return chains;
}
