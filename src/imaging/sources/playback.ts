import type { Payer, Tab } from '../../base/allowance.js';
import { lengthOf } from '../../base/bytes.js';
import { whenReady } from '../../base/eventually.js';
import type { Rows } from '../canvas.js';
import { Photographer } from '../optics/photographer.js';
import type { Interval } from '../picture.js';
import { project } from '../projection.js';
import type { Raster } from '../raster.js';
import { drawings } from './cache.js';
import type { ClipReader, Scene } from './clip.js';
import { fitted } from './fit.js';
import { FleetingDrawings } from './fleeting.js';
import type { Look } from './look.js';

/** Who pays for a stream, and the charge for the frame that it draws, which lasts until the drawing ends. */
export interface Funding {
  readonly payer: Payer;
  readonly tab: Tab;
}

/** One stream's way through one scene. */
export class Playback {
  /** The stream's frame at which the scene starts. */
  origin = 0;
  private readonly reader: ClipReader;
  private readonly photographer: Photographer;
  /** Held here too, so that a still scene is never drawn twice, whatever the cache drops. */
  private latest: { look: Look; index: number; rows: Rows } | undefined;
  private readonly fleeting = new FleetingDrawings();
  /** The bytes of the drawings of this pass through the clip, and the most that a pass has had with this look. */
  private readonly pass = { bytes: 0, most: 0 };
  private readonly underWay = new Set<Promise<unknown>>();

  constructor(
    readonly scene: Scene,
    readonly interval: Interval,
    private readonly funding: Funding,
  ) {
    this.reader = scene.clip.open(interval, funding.payer);
    this.photographer = new Photographer(scene, funding.payer);
  }

  /** The scene as the frame `sequence` has it, without markers or a stamp. */
  rows(look: Look, sequence: number): Rows | Promise<Rows> {
    const index = this.reader.indexAt(Math.max(sequence - this.origin, 0));
    this.reader.reached?.(index);
    const { latest } = this;
    if (latest?.look === look && latest.index === index && !isNoisy(look)) {
      this.fleeting.keep();
      return latest.rows;
    }
    if (this.isFleeting(look, index)) this.fleeting.replaceWith(this.keyOf(look, index), latest?.index === index);
    else this.fleeting.keep();
    return this.tracked(
      whenReady(this.draw(look, index, sequence), (rows) => {
        if (!rows) return this.rows(look, sequence);
        this.latest = { look, index, rows };
        // Optics keep one picture ready, which drawing ahead at each move of a control would keep replacing.
        const isMoving = look.settings.optics && (isNoisy(look) || latest?.index === index);
        const next = isMoving ? undefined : this.reader.after?.(index);
        // A frame that cannot be drawn fails when its time comes.
        if (next !== undefined)
          void this.tracked(
            Promise.resolve()
              .then(() => this.draw(look, next, sequence))
              .catch(() => undefined),
          );
        return rows;
      }),
    );
  }

  /** Settles when no frame is being drawn. It never rejects. */
  async settled(): Promise<void> {
    while (this.underWay.size > 0) await Promise.allSettled(this.underWay);
  }

  /** Frames that are being drawn fail. */
  close(): void {
    this.reader.close();
    this.photographer.close();
  }

  /** Closes it once its frames are drawn. */
  retire(): void {
    void this.settled().then(() => this.close());
  }

  private draw(look: Look, index: number, sequence: number): Rows | undefined | Promise<Rows | undefined> {
    const { scene, reader, photographer } = this;
    const { payer } = this.funding;
    const { settings, canvas } = look;
    const { optics } = settings;
    const whole = settings.scene ?? settings;
    const size = settings.crop ? whole : canvas.view;
    const read = <T>(use: (raster: Raster) => T | Promise<T>) =>
      payer.borrow(
        scene.clip.readingCost ?? 0,
        () => whenReady(reader.read(index, size), (raster) => raster && use(raster)),
        { isPromised: true },
      );
    const make = () =>
      optics
        ? photographer.take({ index, size, read }, optics, settings, sequence)
        : read((raster) => project(fitted(raster, size, scene), canvas, whole, payer));
    return isNoisy(look) ? make() : drawings.obtain(this.keyOf(look, index), make);
  }

  /**
   * Whether a new drawing is unlikely to be shown again: only a control has moved, or nobody else plays a clip that is
   * too long for the cache, so that each frame would be pushed out before it came round.
   */
  private isFleeting(look: Look, index: number): boolean {
    const { latest, pass } = this;
    if (!latest || isNoisy(look)) return false;
    if (latest.look !== look) pass.bytes = pass.most = 0;
    if (latest.index === index) return true;
    pass.bytes = index > latest.index ? pass.bytes + lengthOf(latest.rows.flat()) : 0;
    pass.most = Math.max(pass.most, pass.bytes);
    return pass.most > drawings.limit && (this.reader.isAlone?.() ?? false);
  }

  private keyOf(look: Look, index: number): string {
    const { scene, reader, photographer } = this;
    const { optics } = look.settings;
    const key = `${scene.clip.id} ${reader.variant ?? ''} ${index} ${scene.fit} ${scene.background.join()} ${look.key}`;
    return optics ? `${key} ${photographer.keyOf(optics)}` : key;
  }

  private tracked<T>(work: T): T {
    if (work instanceof Promise) {
      const { tab } = this.funding;
      const done = (): void => {
        this.underWay.delete(work);
        tab.release();
      };
      tab.retain();
      this.underWay.add(work);
      work.then(done, done);
    }
    return work;
  }
}

/** Whether no two of its frames are alike. */
function isNoisy({ settings }: Look): boolean {
  return (settings.optics?.noise ?? 0) > 0;
}
