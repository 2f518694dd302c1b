import { whenReady } from '../../base/eventually.js';
import { reflectanceOf } from '../optics/photographer.js';
import { merged, type Picture, type PictureSettings, type Renderer } from '../picture.js';
import { drawStamp } from '../stamp.js';
import { stretched, type Scene } from './clip.js';
import { Look } from './look.js';
import { patternClip } from './patterns.js';
import { Playback, type Funding } from './playback.js';

/** Draws a stream's frames of a scene, and lays the markers and the stamp over them. */
export class SceneRenderer implements Renderer {
  private look: Look;
  private shown: Playback;
  /** It takes the place of `shown` at the next new frame. */
  private next: Playback | undefined;
  /** Of the settings' `pattern`, which hides the scene. */
  private pattern: Playback | undefined;
  private lastSequence: number | undefined;

  constructor(
    scene: Scene,
    settings: PictureSettings,
    private readonly funding: Funding,
    private readonly onClose: () => void,
  ) {
    this.look = new Look(settings);
    this.shown = new Playback(scene, settings.interval, funding);
    this.pattern = patternOf(settings, funding);
  }

  frame(sequence: number, stamp?: { timestamp: bigint }): Picture | Promise<Picture> {
    // A frozen stream asks for one frame again and again, and must not see the scene change.
    if (this.next && sequence !== this.lastSequence) {
      this.shown.retire();
      this.shown = Object.assign(this.next, { origin: sequence });
      this.next = undefined;
    }
    this.lastSequence = sequence;
    return this.draw(sequence, stamp?.timestamp ?? 0n, true);
  }

  async warmUp(): Promise<unknown> {
    return this.draw(0, 0n, false);
  }

  update(changes: Partial<PictureSettings>): void {
    const before = this.look.settings;
    const settings = merged(before, changes);
    this.look = new Look(settings);
    if (settings.pattern !== before.pattern) {
      this.pattern?.retire();
      this.pattern = patternOf(settings, this.funding);
    }
    this.shown = this.atRate(this.shown);
    this.next &&= this.atRate(this.next);
  }

  close(): void {
    this.shown.close();
    this.next?.close();
    this.pattern?.close();
    this.onClose();
  }

  /** Starts to draw a scene's first frame, so that showing it will hold nothing up. */
  prepare(scene: Scene): { playback: Playback; ready: Promise<unknown> } {
    const playback = new Playback(scene, this.look.settings.interval, this.funding);
    return { playback, ready: Promise.resolve().then(() => playback.rows(this.look, 0)) };
  }

  /** The next frame has the scene. The promise settles when no earlier one is still being drawn. */
  show(scene: Scene, prepared = new Playback(scene, this.look.settings.interval, this.funding)): Promise<void> {
    this.next?.retire();
    this.next = this.atRate(prepared);
    return this.shown.settled();
  }

  /** Only frames that are taken are metered, since a warm-up ends at no fixed time. */
  private draw(sequence: number, timestamp: bigint, isMetered: boolean): Picture | Promise<Picture> {
    const { look } = this;
    const playback = this.pattern ?? this.shown;
    return whenReady(playback.rows(look, sequence), (rows) => {
      const { optics } = look.settings;
      if (optics && isMetered) optics.camera.reflectance = reflectanceOf(rows);
      const bands = playback.scene.clip.markers ? look.markersOn(playback.scene).at(sequence) : [];
      if (look.settings.stamp) bands.unshift(drawStamp(look.canvas, { sequence, timestamp }));
      return look.canvas.finish(rows, bands);
    });
  }

  /** The playback, or one in its place if the frame rate has changed. */
  private atRate(playback: Playback): Playback {
    const { interval } = this.look.settings;
    if (interval.numerator === playback.interval.numerator && interval.denominator === playback.interval.denominator)
      return playback;
    playback.retire();
    return Object.assign(new Playback(playback.scene, interval, this.funding), { origin: playback.origin });
  }
}

function patternOf({ pattern, interval }: PictureSettings, funding: Funding): Playback | undefined {
  return pattern === undefined ? undefined : new Playback(stretched(patternClip(pattern)), interval, funding);
}
