import { paintPatches, type Patch } from '../canvas.js';
import { RGB, type Colour } from '../colour.js';
import { filledPlane, kernels, newPlane, threeOf, whole } from '../kernels.js';
import type { Size } from '../picture.js';
import type { Raster } from '../raster.js';
import type { Clip } from './clip.js';
import { generatorPattern } from './generator-patterns.js';

type Pattern = (size: Size, variant: number) => Pick<Raster, 'load' | 'isEven'>;

const grey = (level: number): Colour => [level, level, level];

/** White, yellow, cyan, green, magenta, red, blue and black. */
const bars = (level: number) => [7, 6, 3, 2, 5, 4, 1, 0].map((bits) => threeOf((i) => (bits & (4 >> i) ? level : 0)));

const ramp = (tint: Colour) => Array.from({ length: 256 }, (_, level) => threeOf((i) => level * tint[i]));

const repeated = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

const SMPTE_BARS = bars(191).slice(0, 7);
const SMPTE_CASTELLATIONS = SMPTE_BARS.toReversed().map((colour, index) => (index % 2 ? grey(0) : colour));
const SMPTE_BASE: Colour[] = [[0, 33, 76], grey(255), [50, 0, 106], grey(0), grey(10), grey(0)];

const PATTERNS: Readonly<Record<string, Pattern>> = {
  bars: grid([bars(255)]),
  bars75: grid([bars(191)]),
  smpte: grid([...repeated(8, () => SMPTE_BARS), SMPTE_CASTELLATIONS, ...repeated(3, () => SMPTE_BASE)]),
  gradient: grid([ramp([1, 1, 1]), ramp([1, 0, 0]), ramp([0, 1, 0]), ramp([0, 0, 1])]),
  checkers: grid(repeated(12, (y) => repeated(16, (x) => grey((x + y) % 2 ? 0 : 255)))),
  black: grid([[grey(0)]]),
  white: grid([[grey(255)]]),
  red: grid([[[255, 0, 0]]]),
  green: grid([[[0, 255, 0]]]),
  blue: grid([[[0, 0, 255]]]),
  noise: ({ width, height }, variant) => ({
    load(top, bottom) {
      const plane = newPlane(width, bottom - top);
      kernels().noise(...whole(plane), variant * height + top);
      return [plane, plane, plane];
    },
  }),
};

/** Noise cycles through this many backgrounds. */
const NOISE_FRAMES = 5;

export const patternNames: readonly string[] = Object.keys(PATTERNS);

/** A test pattern. All of `patternNames` but `black` have moving markers along the bottom. */
export function patternClip(name: string): Clip {
  const pattern = Object.hasOwn(PATTERNS, name) ? PATTERNS[name] : generatorPattern(name);
  if (!pattern) throw new Error(`there is no pattern ${JSON.stringify(name)}: choose from ${patternNames.join(', ')}`);
  return {
    id: `pattern ${name}`,
    markers: name !== 'black' && patternNames.includes(name),
    open: () => ({
      indexAt: (elapsed) => (name === 'noise' ? elapsed % NOISE_FRAMES : 0),
      read: (index, { width, height }) => ({
        width,
        height,
        model: RGB,
        subsampling: { x: 1, y: 1 },
        ...pattern({ width, height }, index),
      }),
      close() {},
    }),
  };
}

/** Rows of equal height, each divided equally among its colours. */
function grid(rows: readonly (readonly Colour[])[]): Pattern {
  return ({ width, height }) => {
    const topOf = (y: number) => Math.round((y * height) / rows.length);
    const edges = rows.flatMap((colours, y) => (colours === rows[y - 1] ? [] : [topOf(y)]));
    const patches = rows.flatMap((colours, y) =>
      colours.map((colour, x): Patch => {
        const [left, right] = [
          Math.round((x * width) / colours.length),
          Math.round(((x + 1) * width) / colours.length),
        ];
        return { left, top: topOf(y), width: right - left, height: topOf(y + 1) - topOf(y), colour };
      }),
    );
    return {
      load(top, bottom) {
        const planes = threeOf(() => filledPlane(width, bottom - top, 0));
        paintPatches(planes, top, patches);
        return planes;
      },
      isEven: (top, bottom) => !edges.some((edge) => edge > top && edge < bottom),
    };
  };
}
