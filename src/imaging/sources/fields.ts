import { join } from '../../base/bytes.js';
import { whenReady } from '../../base/eventually.js';
import { Field } from '../../gen/v4l2d/v1/format.js';
import { colourPlanes, planeLayouts } from '../layout.js';
import { merged, type Picture, type PictureSettings, type Rectangle, type Renderer, type Source } from '../picture.js';

/** Whether a buffer holds anything but a whole frame's lines in order. */
export function splitsFields(field: Field | undefined): boolean {
  return holdsOneField(field) || field === Field.SEQ_TB || field === Field.SEQ_BT;
}

export function holdsOneField(field: Field | undefined): boolean {
  return field === Field.TOP || field === Field.BOTTOM || field === Field.ALTERNATE;
}

/** Draws whole frames, and picks or reorders their lines. */
export class FieldRenderer implements Renderer {
  private readonly frames: Renderer;

  constructor(
    source: Source,
    private settings: PictureSettings,
  ) {
    this.frames = source.render(wholeFrame(settings));
  }

  frame(sequence: number, stamp?: { timestamp: bigint }): Picture | Promise<Picture> {
    const { settings } = this;
    const { field } = settings;
    const bottomFirst =
      field === Field.BOTTOM || field === Field.SEQ_BT || (field === Field.ALTERNATE && sequence % 2 === 1);
    return whenReady(this.frames.frame(sequence, stamp), (frame) => {
      const inputs = frame.map(join);
      const outputs = planeLayouts(settings).map(({ sizeImage }) => Buffer.alloc(sizeImage));
      const framePlanes = colourPlanes(wholeFrame(settings));
      colourPlanes(settings).forEach((plane, index) => {
        const { offset, rows } = framePlanes[index] ?? plane;
        const output = outputs[plane.memoryPlane] ?? Buffer.alloc(0);
        let row = 0;
        for (const parity of bottomFirst ? [1, 0] : [0, 1]) {
          for (let line = parity; line < rows && row < plane.rows; line += 2, row++) {
            const start = offset + line * plane.stride;
            inputs[plane.memoryPlane]?.copy(output, plane.offset + row * plane.stride, start, start + plane.stride);
          }
        }
      });
      return outputs.map((bytes) => [bytes]);
    });
  }

  warmUp(): Promise<unknown> {
    return this.frames.warmUp();
  }

  update(changes: Partial<PictureSettings>): void {
    this.settings = merged(this.settings, changes);
    this.frames.update(wholeFrame(this.settings));
  }

  close(): void {
    this.frames.close();
  }
}

function wholeFrame(settings: PictureSettings): PictureSettings {
  if (!holdsOneField(settings.field)) return { ...settings, field: Field.NONE };
  const { width, height, compose, scene = { width, height } } = settings;
  const doubled = (area: Rectangle) => ({ ...area, top: area.top * 2, height: area.height * 2 });
  return { ...settings, field: Field.NONE, height: height * 2, scene, compose: compose && doubled(compose) };
}
