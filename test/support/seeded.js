// Options for fast-check. FUZZ_SCALE multiplies the runs, and FUZZ_SEED changes the seed, for a long run by hand.
export const scale = Number(process.env.FUZZ_SCALE ?? 1);

export const seeded = (runs) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Math.ceil(runs * scale),
  endOnFailure: true,
});
