import type { PixFormat, Segments } from '../../driver-kit/index.js';

export interface Resampling {
  readonly width: number;
  readonly height: number;
  readonly hflip: boolean;
  readonly vflip: boolean;
}

/** Scales and flips packed RGB by taking the nearest pixel, so that each keeps its bytes. */
export function resample(plane: Segments, from: PixFormat, { width, height, hflip, vflip }: Resampling): Segments {
  if (width === from.width && height === from.height && !hflip && !vflip) return plane;
  const pixelBytes = from.pixelFormat.endsWith('3') ? 3 : 2;
  const columns = Uint32Array.from({ length: width * pixelBytes }, (_, at) => {
    const column = Math.floor((Math.floor(at / pixelBytes) * from.width) / width);
    return (hflip ? from.width - 1 - column : column) * pixelBytes + (at % pixelBytes);
  });
  const source = Buffer.concat(plane);
  const result = new Uint8Array(columns.length * height);
  for (let y = 0, to = 0; y < height; y++) {
    const row = Math.floor(((vflip ? height - 1 - y : y) * from.height) / height) * from.bytesPerLine;
    for (const column of columns) result[to++] = source[row + column] ?? 0;
  }
  return [result];
}
