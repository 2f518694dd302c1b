/** Shrinks raw frames, which for a large one takes longer than a turn of the event loop may. */
import { workInBackground } from '../base/background.js';
import { join } from '../base/bytes.js';
import { convert } from './convert.js';
import type { ShrinkJob } from './thumbnail.js';

workInBackground(async ({ planes, from, to }: ShrinkJob): Promise<Uint8Array> => {
  const picture = planes.map((plane) => [plane]);
  const [rgb = []] = await convert(picture, from, { ...to, pixelFormat: 'RGB3' });
  return new Uint8Array(join(rgb));
});
