/** The patterns of Linux's test pattern generator, as `generator 0` to `generator 20`. Their details are single pixels. */
import type { Colour } from '../colour.js';
import { bytesAt, newPlane, threeOf } from '../kernels.js';
import type { Size } from '../picture.js';
import type { Raster } from '../raster.js';

/** Rows of one kind are alike. */
interface Design {
  kindOf(y: number, height: number): number;
  colourAt(x: number, kind: number, width: number): Colour;
}

const [BLACK, WHITE, RED, GREEN, BLUE] = [0, 7, 4, 2, 1].map((bits) => mixed(bits)) as [
  Colour,
  Colour,
  Colour,
  Colour,
  Colour,
];
const BAR_ORDER = [7, 6, 3, 2, 5, 4, 1, 0];

const eighth = (at: number, length: number) => Math.floor((at * 8) / length);
const bar = (index: number, high?: number, low?: number) => mixed(BAR_ORDER[index % 8] ?? 0, high, low);
const columns = (colourAt: (x: number, width: number) => Colour): Design => ({
  kindOf: () => 0,
  colourAt: (x, _, width) => colourAt(x, width),
});
const checkers = (side: number, first: Colour, second: Colour): Design => ({
  kindOf: (y) => Math.floor(y / side) % 2,
  colourAt: (x, kind) => ((Math.floor(x / side) + kind) % 2 ? second : first),
});

const DESIGNS: readonly Design[] = [
  columns((x, width) => bar(eighth(x, width), 191)),
  columns((x, width) => bar(eighth(x, width))),
  columns((x, width) => bar(eighth(x, width), 191, 50)),
  { kindOf: eighth, colourAt: (_, kind) => bar(kind) },
  { kindOf: eighth, colourAt: (x, kind, width) => bar(kind + eighth(x, width)) },
  ...[BLACK, WHITE, RED, GREEN, BLUE].map((colour) => columns(() => colour)),
  checkers(16, WHITE, BLACK),
  checkers(2, BLACK, WHITE),
  checkers(1, BLACK, WHITE),
  // Linux calls these red and green.
  checkers(2, BLUE, RED),
  checkers(1, BLUE, RED),
  { kindOf: (y) => y % 2, colourAt: (_, kind) => (kind ? WHITE : BLACK) },
  columns((x) => (x % 2 ? WHITE : BLACK)),
  cross(1),
  cross(2),
  // Ten to each side.
  cross(20),
  columns((x, width) => threeOf(() => Math.floor((x * 256) / width))),
];

export function generatorPattern(name: string): ((size: Size) => Pick<Raster, 'load' | 'isEven'>) | undefined {
  const design = DESIGNS[Number(/^generator (\d+)$/.exec(name)?.[1])];
  return design && ((size) => drawn(design, size));
}

function drawn(design: Design, { width, height }: Size): Pick<Raster, 'load' | 'isEven'> {
  const kinds = Array.from({ length: height }, (_, y) => design.kindOf(y, height));
  const rows = new Map(
    [...new Set(kinds)].map((kind) => {
      const colours = Array.from({ length: width }, (_, x) => design.colourAt(x, kind, width));
      return [kind, threeOf((channel) => Uint8Array.from(colours, (colour) => colour[channel]))];
    }),
  );
  return {
    load: (top, bottom) =>
      threeOf((channel) => {
        const plane = newPlane(width, bottom - top);
        for (const [y, kind] of kinds.slice(top, bottom).entries())
          bytesAt(plane.at + y * plane.stride, width).set(rows.get(kind)?.[channel] ?? []);
        return plane;
      }),
    isEven: (top, bottom) => kinds.slice(top, bottom).every((kind) => kind === kinds[top]),
  };
}

function cross(thickness: number): Design {
  const isOn = (at: number, length: number) =>
    Math.floor((at + (thickness >> 1)) / thickness) === Math.floor(length / (2 * thickness));
  return {
    kindOf: (y, height) => Number(isOn(y, height)),
    colourAt: (x, kind, width) => (kind || isOn(x, width) ? BLACK : WHITE),
  };
}

/** The bits 4, 2 and 1 are red, green and blue. */
function mixed(bits: number, high = 255, low = 0): Colour {
  return threeOf((channel) => (bits & (4 >> channel) ? high : low));
}
