/** Pixel formats, patterns, footage and the frame stamp. See docs/pictures.md. */
import { stretched } from './sources/clip.js';
import { openScene, type SceneDescription } from './sources/open-scene.js';
import { patternClip } from './sources/patterns.js';
import { SwitchableSource } from './sources/source.js';

export { fits, type Fit, type Scene } from './sources/clip.js';
export { barcodeTypes, CHESSBOARD_MARGIN } from './sources/targets.js';
export { openScene, SwitchableSource, type SceneDescription };
export { convert, encodeStill } from './convert.js';
export { holdsOneField } from './sources/fields.js';
export { pixelFormat, pixelFormats, type FormatKind, type PixelFormat } from './formats.js';
export { breakJpeg, jpegDialect, type JpegDialect } from './jpeg-dialects.js';
export { planeLayouts, type PlaneLayout } from './layout.js';
export { patternNames } from './sources/patterns.js';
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
export { verifyRecording, type Verdict } from './video/recording.js';
export { readStamp, type Stamp } from './stamp.js';
export { y4mFrame, y4mHeader } from './video/y4m.js';

export function patternSource(name: string): SwitchableSource {
  return new SwitchableSource(stretched(patternClip(name)));
}

/** Rejects as `openScene` does. */
export async function openSource(description: SceneDescription): Promise<SwitchableSource> {
  return new SwitchableSource(await openScene(description));
}
