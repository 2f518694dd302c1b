import { createHash } from 'node:crypto';
import { Canvas } from '../canvas.js';
import { encoded } from '../optics/light.js';
import type { PictureSettings } from '../picture.js';
import { stampHeight } from '../stamp.js';
import type { Scene } from './clip.js';
import { Markers } from './markers.js';

/** What follows from one set of settings. */
export class Look {
  readonly canvas: Canvas;
  /** Looks with one key draw a scene alike. */
  readonly key: string;
  private lanes: Markers | undefined;
  /** This look without its optics, and as bright as they make white. */
  private dimmed: { level: number; look: Look } | undefined;

  constructor(readonly settings: PictureSettings) {
    const canvas = (this.canvas = new Canvas(settings));
    const { pixelFormat, width, height, bytesPerLine, encoding, adjust = {}, scene, crop, alpha } = settings;
    const layout = [pixelFormat, width, height, bytesPerLine, encoding, canvas.model, canvas.view, alpha];
    const facts = JSON.stringify([layout, Object.entries(adjust).sort(), scene, crop]);
    this.key = createHash('sha256').update(facts).digest('base64').slice(0, 16);
  }

  /** Markers do not pass through optics, so that a still view is drawn once. They only follow its exposure. */
  markersOn(scene: Scene): Markers {
    const { optics, adjust } = this.settings;
    if (!optics) return this.markers;
    const level = encoded(optics.white(scene.staging)[1]);
    if (this.dimmed?.level !== level) {
      const gain = ((adjust?.gain ?? 1) * level) / 255;
      this.dimmed = { level, look: new Look({ ...this.settings, optics: undefined, adjust: { ...adjust, gain } }) };
    }
    return this.dimmed.look.markers;
  }

  private get markers(): Markers {
    return (this.lanes ??= new Markers(this.canvas, this.key, this.settings.stamp ? stampHeight(this.canvas) : 0));
  }
}
