/** Pixel formats, patterns, footage and the frame stamp. See docs/pictures.md. */
import { footageSource } from './footage.js';
import { patternSource } from './patterns.js';
import type { Source } from './picture.js';

export { convert, encodeStill } from './convert.js';
export { holdsOneField } from './fields.js';
export { pixelFormat, pixelFormats, type FormatKind, type PixelFormat } from './formats.js';
export { breakJpeg, jpegDialect, type JpegDialect } from './jpeg-dialects.js';
export { planeLayouts, type PlaneLayout } from './layout.js';
export { patternNames, patternSource } from './patterns.js';
export type {
  Adjustments,
  Picture,
  PictureFormat,
  PictureSettings,
  PictureTarget,
  Renderer,
  Source,
} from './picture.js';
export { pictureFormatOf } from './picture.js';
export { verifyRecording, type Verdict } from './recording.js';
export { readStamp, type Stamp } from './stamp.js';
export { y4mFrame, y4mHeader } from './y4m.js';

/** Rejects with one line that names the cause if there is no such pattern, or the file cannot be read. */
export async function openSource({ pattern = 'bars', file }: { pattern?: string; file?: string }): Promise<Source> {
  return file === undefined ? patternSource(pattern) : footageSource(file);
}
