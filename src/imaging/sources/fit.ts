import { roundDown, roundUp } from '../../base/numbers.js';
import { conversion, convertColour, RGB } from '../colour.js';
import { copyPlane, filledPlane, partOf, threeOf } from '../kernels.js';
import type { Size } from '../picture.js';
import type { Raster } from '../raster.js';
import type { Scene } from './clip.js';

/** Adds borders to a raster or cuts it, equally on both sides, so that it has the shape of `view`. */
export function fitted(raster: Raster, view: Size, { fit, background }: Pick<Scene, 'fit' | 'background'>): Raster {
  if (fit === 'stretch') return raster;
  const { subsampling, model, pixelAspect = 1 } = raster;
  const shape = { width: view.width / pixelAspect, height: view.height };
  const scale = Math[fit === 'contain' ? 'max' : 'min'](raster.width / shape.width, raster.height / shape.height);
  const [width, height] = [shape.width, shape.height].map((side) => Math.max(Math.round(side * scale), 1)) as [
    number,
    number,
  ];
  if (width === raster.width && height === raster.height) return raster;
  // Where the raster's corner lies in the result.
  const left = roundDown((width - raster.width) / 2, subsampling.x);
  const top = roundDown((height - raster.height) / 2, subsampling.y);
  const colour = convertColour(conversion(RGB, model), background);

  const load: Raster['load'] = (from, to) => {
    const [first, last] = [Math.max(from - top, 0), Math.min(to - top, raster.height)];
    const loaded = roundDown(first, 2);
    const inner = first < last ? raster.load(loaded, last) : undefined;
    return threeOf((channel) => {
      const { x, y } = channel === 0 ? { x: 1, y: 1 } : subsampling;
      const plane = filledPlane(roundUp(width, x) / x, roundUp(to - from, y) / y, colour[channel]);
      if (!inner) return plane;
      const shared = {
        width: Math.min(plane.width, roundUp(raster.width, x) / x),
        height: roundUp(last - first, y) / y,
      };
      copyPlane(
        partOf(plane, { ...shared, left: Math.max(left, 0) / x, top: (first + top - from) / y }),
        partOf(inner[channel], { ...shared, left: Math.max(-left, 0) / x, top: (first - loaded) / y }),
      );
      return plane;
    });
  };
  return { width, height, model, subsampling, load };
}
