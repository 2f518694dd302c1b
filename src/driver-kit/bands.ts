/** A range of frequencies, with both ends. */
export interface Band {
  readonly rangeLow: number;
  readonly rangeHigh: number;
}

export function inBand({ rangeLow, rangeHigh }: Band, frequency: number): boolean {
  return frequency >= rangeLow && frequency <= rangeHigh;
}

/** The frequency in any of the bands that is nearest to `requested`. */
export function nearestFrequency(bands: readonly Band[], requested: number): number {
  return bands
    .map(({ rangeLow, rangeHigh }) => Math.min(Math.max(requested, rangeLow), rangeHigh))
    .reduce((best, next) => (Math.abs(next - requested) < Math.abs(best - requested) ? next : best));
}

/** What G_TUNER reports of several bands. */
export function spanOf(bands: readonly Band[]): Band {
  return {
    rangeLow: Math.min(...bands.map(({ rangeLow }) => rangeLow)),
    rangeHigh: Math.max(...bands.map(({ rangeHigh }) => rangeHigh)),
  };
}
