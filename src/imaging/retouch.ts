import { roundDown, roundUp } from '../base/numbers.js';
import { Canvas } from './canvas.js';
import { conversion, convertColour, RGB, type Colour } from './colour.js';
import { formatOrOpaque } from './formats.js';
import { colourPlanes, planeLayouts, type ColourPlane } from './layout.js';
import { dotsOf, LETTER } from './lettering.js';
import type { Picture, PictureTarget, Rectangle } from './picture.js';
import { atOnce } from './projection.js';

/** A copy of a finished, uncompressed picture, to draw on. Nothing is drawn outside the target's `compose`. */
export class Retouch {
  private readonly bytes: Buffer[];
  private readonly planes: readonly ColourPlane[];
  /** Edges lie on multiples of these. */
  private readonly grain: { x: number; y: number };
  private readonly view: Rectangle;

  constructor(
    picture: Picture,
    private readonly target: PictureTarget,
  ) {
    const { subsampling, mosaic } = formatOrOpaque(target.pixelFormat);
    this.bytes = planeLayouts(target).map(({ sizeImage }, plane) => Buffer.concat(picture[plane] ?? [], sizeImage));
    this.planes = colourPlanes(target);
    this.grain = mosaic ? { x: 2, y: 2 } : subsampling;
    this.view = new Canvas(target).view;
  }

  get picture(): Picture {
    return this.bytes.map((bytes) => [bytes]);
  }

  /** Moves everything left and up. What leaves comes back at the other side. */
  scroll(left: number, up: number): void {
    const area = this.clipped(this.view);
    const wrapped = (by: number, length: number, step: number) => roundDown(((by % length) + length) % length, step);
    const [x, y] = [wrapped(left, area.width, this.grain.x), wrapped(up, area.height, this.grain.y)];
    for (const plane of this.planes) {
      const rows = this.rowsOf(plane, area);
      const before = rows.map((row) => Buffer.from(row));
      const split = this.bytesAcross(plane, x);
      rows.forEach((row, index) => {
        const from = before[(index + y / plane.rowStep) % rows.length];
        from?.copy(row, from.copy(row, 0, split), 0, split);
      });
    }
  }

  fill(rectangle: Rectangle, colour: Colour): void {
    const area = this.clipped(rectangle);
    this.paste(area, this.swatch({ ...area, height: 2 }, colour));
  }

  /** White on black, in cells that are 8 wide and `height` high. */
  write(text: string, left: number, top: number, height = LETTER.height): void {
    const area = this.clipped({ left, top, width: text.length * LETTER.width, height });
    this.paste(area, this.swatch({ ...area, height }, [255, 255, 255], dotsOf(text, height)));
  }

  /** Puts these bytes into each row of each plane, from the column `left` on. */
  insert(bytes: readonly number[], left: number): void {
    for (const plane of this.planes) {
      for (const row of this.rowsOf(plane, this.clipped({ ...this.view, left }))) row.set(bytes.slice(0, row.length));
    }
  }

  /** Makes alpha 0, except in pixels that have one of these colours after the target's adjustments. */
  keepAlphaOf(colours: readonly Colour[]): void {
    const [plane] = this.planes;
    if (!plane?.packing.includes('A')) return;
    const size = this.bytesAcross(plane, 1);
    const pixel = (colour: Colour, alpha: number) =>
      this.swatch({ width: 2, height: 2 }, colour, undefined, { alpha, adjust: this.target.adjust ?? {} })[0] ??
      Buffer.alloc(size);
    const [clear, opaque] = [pixel([0, 0, 0], 0), pixel([0, 0, 0], 255)];
    const mask = Array.from({ length: size }, (_, at) => ~((clear[at] ?? 0) ^ (opaque[at] ?? 0)));
    const kept = colours.map((colour) => pixel(colour, 0));
    // Whole bytes may be rounded another way.
    const slack = size >= 4 ? 1 : 0;
    for (const row of this.rowsOf(plane, this.clipped(this.view))) {
      let [last, keeps] = [-1, false];
      for (let at = 0; at + size <= row.length; at += size) {
        const value = row.readUIntLE(at, Math.min(size, 6));
        if (value !== last) {
          const isNear = (other: Buffer) =>
            mask.every((bits, byte) => Math.abs(((row[at + byte] ?? 0) & bits) - (other[byte] ?? 0)) <= slack);
          [last, keeps] = [value, kept.some(isNear)];
        }
        for (let byte = 0; byte < size && !keeps; byte++) row[at + byte] = (row[at + byte] ?? 0) & (mask[byte] ?? 0);
      }
    }
  }

  /** The colour planes of a small picture in the same format. */
  private swatch(
    { width, height }: Pick<Rectangle, 'width' | 'height'>,
    colour: Colour,
    shapes: readonly Rectangle[] = [{ left: 0, top: 0, width, height }],
    more: Partial<PictureTarget> = {},
  ): Buffer[] {
    if (width === 0) return [];
    const whole = { left: 0, top: 0, width, height };
    const canvas = new Canvas({ ...this.target, width, height, bytesPerLine: 0, compose: whole, ...more });
    const converted = convertColour(conversion(RGB, canvas.model, more.adjust), colour);
    const rows = atOnce(canvas.draw(canvas.patches(shapes.map((shape) => ({ ...shape, colour: converted })))));
    return rows.map((segments) => Buffer.concat(segments));
  }

  /** Repeats the swatch's rows down the area. */
  private paste(area: Rectangle, swatch: readonly Buffer[]): void {
    if (area.width === 0) return;
    const layouts = colourPlanes({ pixelFormat: this.target.pixelFormat, width: area.width, height: 2 });
    this.planes.forEach((plane, index) => {
      const [from, stride = 0] = [swatch[index], layouts[index]?.stride];
      this.rowsOf(plane, area).forEach((row, y) => from?.copy(row, 0, (y * stride) % from.length));
    });
  }

  private clipped({ left, top, width, height }: Rectangle): Rectangle {
    const { view, grain } = this;
    const span = (start: number, length: number, least: number, room: number, step: number) => {
      const first = roundDown(Math.max(start, least), step);
      return [
        first,
        Math.max(0, Math.min(roundUp(start + length, step), roundDown(least + room, step)) - first),
      ] as const;
    };
    const [across, down] = [
      span(left, width, view.left, view.width, grain.x),
      span(top, height, view.top, view.height, grain.y),
    ];
    return { left: across[0], width: across[1], top: down[0], height: down[1] };
  }

  private rowsOf(plane: ColourPlane, { left, top, width, height }: Rectangle): Buffer[] {
    const bytes = this.bytes[plane.memoryPlane] ?? Buffer.alloc(0);
    return Array.from({ length: height / plane.rowStep }, (_, row) => {
      const start = plane.offset + (top / plane.rowStep + row) * plane.stride;
      return bytes.subarray(start + this.bytesAcross(plane, left), start + this.bytesAcross(plane, left + width));
    });
  }

  private bytesAcross({ rowBytes }: ColourPlane, pixels: number): number {
    return Math.floor((pixels * rowBytes) / this.target.width);
  }
}
