import {
  convert,
  shrunk,
  type Picture,
  type PictureFeed,
  type PictureFormat,
  type Pictures,
  type PixFormat,
  type Shot,
} from '../../driver-kit/index.js';
import { viewAfter } from './geometry.js';
import { DEFAULT_INTERVAL } from './source.js';
import type { Way } from './way.js';

/**
 * The frames that reach a node by one way. The blocks only crop, scale and change the format, so the part of the scene
 * that is left is drawn straight into the node's format.
 */
export class WayPictures {
  private readonly layout: PictureFormat;
  private readonly feed: PictureFeed;

  constructor(
    readonly way: Way | undefined,
    pix: PixFormat,
    pictures: Pictures,
  ) {
    this.layout = pictures.layoutOf(pix);
    const source = way?.source;
    const view = viewAfter(way?.cuts ?? []);
    const scene = pictures.options.chosen ? undefined : source?.spec.pattern;
    this.feed = pictures.feed(pix, way?.interval ?? DEFAULT_INTERVAL, source?.timing?.controls, () => {
      const testPattern = source?.timing?.testPattern;
      return { ...this.drawn, ...(!testPattern && view), pattern: testPattern ?? scene };
    });
  }

  warmUp(): Promise<void> {
    return this.feed.warmUp();
  }

  frame(shot: Shot): Picture | Promise<Picture> {
    const { drawn, layout } = this;
    const timing = this.way?.source?.timing;
    const picture = this.feed.frame({
      ...shot,
      light: shot.light * (timing && !timing.testPattern ? timing.light : 1),
    });
    return drawn === layout ? picture : Promise.resolve(picture).then((soft) => convert(soft, drawn, layout));
  }

  close(): void {
    this.feed.close();
  }

  /** A lens that is out of focus has the scene drawn smaller. A test pattern is made behind the lens. */
  private get drawn(): PictureFormat {
    const source = this.way?.source;
    const blurred = source?.timing?.testPattern ? undefined : shrunk(this.layout, source?.lens?.spread ?? 1);
    return blurred ? { ...this.layout, ...blurred, bytesPerLine: 0 } : this.layout;
  }
}
