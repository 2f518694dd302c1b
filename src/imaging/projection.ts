import type { Payer } from '../base/allowance.js';
import { roundDown } from '../base/numbers.js';
import { turnOf } from '../base/turns.js';
import type { Canvas, Painter, Rows } from './canvas.js';
import { changedChannels, conversion, mixer } from './colour.js';
import { copyPlane, partOf, threeOf, type Planes } from './kernels.js';
import type { Size } from './picture.js';
import type { Raster } from './raster.js';
import { filterFor, rowsRead, scaleColumns, scaleRows, subsample } from './scaling.js';

const FULL = { x: 1, y: 1 };

/** Pictures up to this many pixels are drawn without a pause. */
const SMALL = 640 * 480;

/** Crops, scales, flips, adjusts and packs a raster. Large pictures are drawn in turns with other work. */
export function project(raster: Raster, canvas: Canvas, scene: Size, payer: Payer): Rows | Promise<Rows> {
  const { target, view } = canvas;
  const rowCost = (raster.width * raster.height) / view.height;
  const drawing = canvas.draw(framed(canvas, projector(raster, canvas, scene)), 0, target.height, { rowCost });
  const small = [raster, target].every(({ width, height }) => width * height <= SMALL);
  // Not in the payer's own line, where its calls would wait behind its pictures.
  return small ? atOnce(drawing) : inTurns(drawing, payer.memory);
}

export function atOnce(drawing: Generator<void, Rows>): Rows {
  for (;;) {
    const step = drawing.next();
    if (step.done) return step.value;
  }
}

async function inTurns(drawing: Generator<void, Rows>, owner: object): Promise<Rows> {
  for (;;) {
    await turnOf(owner);
    const step = drawing.next();
    if (step.done) return step.value;
  }
}

/** Paints the rows of the canvas's view. */
function projector(raster: Raster, { target, view, model, format }: Canvas, scene: Size): Painter {
  const crop = target.crop ?? { ...scene, left: 0, top: 0 };
  const { hflip = false, vflip = false } = target.adjust ?? {};
  // From YUV to YUV, chroma goes straight to its final size and is never at full resolution.
  const direct = Boolean(raster.model.luma && model.luma);
  const working = direct ? format.subsampling : FULL;
  const filters = (from: typeof FULL, to: typeof FULL) => {
    const [width, height] = [Math.ceil(raster.width / from.x), Math.ceil(raster.height / from.y)];
    const across = {
      inputs: width,
      start: (crop.left * width) / scene.width,
      length: (crop.width * width) / scene.width,
    };
    const down = {
      inputs: height,
      start: (crop.top * height) / scene.height,
      length: (crop.height * height) / scene.height,
    };
    return {
      across: filterFor({ ...across, outputs: Math.ceil(view.width / to.x), flip: hflip }, true),
      down: filterFor({ ...down, outputs: Math.ceil(view.height / to.y), flip: vflip }, false),
    };
  };
  const luma = filters(FULL, FULL);
  const chroma = filters(raster.subsampling, working);
  const matrix = conversion(raster.model, model, target.adjust);

  const scaled = (top: number, bottom: number): Planes => {
    const chromaRows = [top / working.y, Math.ceil(bottom / working.y)] as const;
    const read = [
      ...rowsRead(luma.down, top, bottom),
      ...rowsRead(chroma.down, ...chromaRows).map((row) => row * raster.subsampling.y),
    ];
    const first = roundDown(Math.min(...read), 2);
    const planes = raster.load(first, Math.min(raster.height, Math.max(...read)));
    return threeOf((channel) =>
      channel === 0
        ? scaleRows(scaleColumns(planes[0], first, luma.down, top, bottom), luma.across)
        : scaleRows(
            scaleColumns(planes[channel], first / raster.subsampling.y, chroma.down, ...chromaRows),
            chroma.across,
          ),
    );
  };

  const changed = changedChannels(matrix, format);
  const mixAll = mixer(matrix, changed.all);
  const [mixLuma, mixChroma] = [mixer(matrix, changed.luma, working), mixer(matrix, changed.chroma)];

  const paint = (top: number, bottom: number): Planes => {
    const planes = scaled(top, bottom);
    if (!direct) {
      const [y, u, v] = mixAll(planes);
      return [y, subsample(u, format.subsampling), subsample(v, format.subsampling)];
    }
    // Greys stay grey, so chroma does not depend on luma.
    const [, u, v] = mixChroma([planes[1], planes[1], planes[2]]);
    return [mixLuma(planes)[0], u, v];
  };
  const isEven = (top: number, bottom: number) => raster.isEven?.(...rowsRead(luma.down, top, bottom)) ?? false;
  return Object.assign(paint, { isEven });
}

/** Surrounds the view with black. */
function framed(canvas: Canvas, paintView: Painter): Painter {
  const { view, target, format } = canvas;
  if (view.width === target.width && view.height === target.height) return paintView;
  return (top, bottom) => {
    const planes = canvas.blank(bottom - top);
    const first = Math.max(top, view.top);
    const last = Math.min(bottom, view.top + view.height);
    if (first >= last) return planes;
    const inner = paintView(first - view.top, last - view.top);
    threeOf((channel) => {
      const { x, y } = channel === 0 ? FULL : format.subsampling;
      return copyPlane(
        partOf(planes[channel], { ...inner[channel], left: view.left / x, top: (first - top) / y }),
        inner[channel],
      );
    });
    return planes;
  };
}
