/** The thread that draws frames through optics. It keeps each photographer's latest texture and view. */
import { workInBackground } from '../../base/background.js';
import type { Photograph, PhotographJob } from './photographer.js';
import { expose } from './sensor.js';
import { drawView, type View } from './view.js';

/** Past this many bytes, what was used longest ago is dropped, and sent again if it is needed. */
const KEPT_BYTES = 256 * 2 ** 20;

interface Kept {
  readonly textureKey: string;
  readonly texture: Uint8Array;
  readonly viewKey: string;
  readonly view: View;
}

/** By photographer, from the least recently used. */
const kept = new Map<number, Kept>();

workInBackground(
  (job: PhotographJob): Photograph | undefined => {
    const { photographer, textureKey, framing } = job;
    for (const id of job.closed) kept.delete(id);
    const last = kept.get(photographer);
    const texture = last?.textureKey === textureKey ? last.texture : job.texture;
    if (!texture) return undefined;
    kept.delete(photographer);
    const viewKey = JSON.stringify([textureKey, framing]);
    const view = last?.viewKey === viewKey ? last.view : drawView(texture, framing, last?.view);
    makeRoom();
    kept.set(photographer, { textureKey, texture, viewKey, view });
    return { rows: expose(view, job.exposure, job.target, job.outputs), reflectance: view.reflectance };
  },
  // A short buffer may be a part of Node's pool, which cannot move.
  (photograph) =>
    (photograph?.rows.flat() ?? []).flatMap(({ buffer, length }) =>
      buffer instanceof ArrayBuffer && buffer.byteLength === length ? [buffer] : [],
    ),
);

function makeRoom(): void {
  let total = 0;
  for (const [id, { texture, view }] of [...kept].reverse()) {
    total += texture.length + 3 * view.stride * view.height;
    if (total > KEPT_BYTES) kept.delete(id);
  }
}
