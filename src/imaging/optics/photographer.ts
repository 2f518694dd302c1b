/** Has frames drawn through optics, on a thread of their own. */
import { createHash } from 'node:crypto';
import { Tab, type Payer } from '../../base/allowance.js';
import { Background } from '../../base/background.js';
import { Canvas, type Rows } from '../canvas.js';
import type { PictureSettings, PictureTarget, Size } from '../picture.js';
import { project } from '../projection.js';
import type { Raster } from '../raster.js';
import type { Scene } from '../sources/clip.js';
import { frame, type Framing } from './framing.js';
import type { SetOptics } from './optics.js';
import type { Exposure } from './sensor.js';

export interface PhotographJob {
  readonly photographer: number;
  /** Photographers that have closed since the last job. */
  readonly closed: readonly number[];
  readonly textureKey: string;
  /** Without it, the result is undefined unless the thread still has this texture. */
  readonly texture?: Uint8Array;
  readonly framing: Framing;
  readonly exposure: Exposure;
  readonly target: PictureTarget;
  /** To draw in. They come from the server's thread, which knows whether memory is short. */
  readonly outputs: Uint8Array[];
}

export interface Photograph {
  readonly rows: Rows;
  readonly reflectance: number;
}

/** One frame of a clip. */
export interface Subject {
  /** Tells it from the clip's other frames. */
  readonly index: number;
  /** At which a pattern is drawn. */
  readonly size: Size;
  /** Its pixels last only while `use` runs. Undefined if the clip has ended. */
  read<T>(use: (raster: Raster) => T | Promise<T>): T | undefined | Promise<T | undefined>;
}

const thread = new Background<PhotographJob, Photograph | undefined>(
  new URL('optics-worker.js', import.meta.url),
  24 << 20,
);
const closed: number[] = [];
let lastId = 0;

/** Takes one stream's frames of one scene. */
export class Photographer {
  private readonly id = ++lastId;
  private state: 'new' | 'working' | 'closed' = 'new';

  /** Of the texture and the view that the thread keeps for it. */
  private readonly tab: Tab;
  /** Of the latest subject, which need not be read again while the thread has its texture. */
  private known: { key: string; shape: Size } | undefined;

  constructor(
    private readonly scene: Scene,
    private readonly payer: Payer,
  ) {
    this.tab = new Tab(payer.memory);
  }

  /** Frames of a subject that have the same key and look are alike, but for their noise. */
  keyOf({ camera, state }: SetOptics): string {
    return JSON.stringify([camera.lens, camera.mount.pose, state, this.scene.staging]);
  }

  /** The rows end with a list for `reflectanceOf`, so that a cache of rows keeps that too. */
  async take(
    subject: Subject,
    optics: SetOptics,
    settings: PictureSettings,
    sequence: number,
  ): Promise<Rows | undefined> {
    const { index, size } = subject;
    const seed = createHash('sha256').update(`${optics.camera.mount.seed} ${sequence}`).digest().readInt32LE();
    const exposure = { white: optics.white(this.scene.staging), noise: optics.noise, seed };
    const jobOf = (shape: Size) => {
      const framing = frame(shape, this.scene, optics, settings);
      this.tab.set(4 * framing.texture.width * framing.texture.height + 3 * framing.width * framing.height);
      const textureKey = JSON.stringify([index, framing.texture]);
      return { photographer: this.id, textureKey, framing, exposure, target: { ...settings, optics: undefined } };
    };
    const key = `${index} ${size.width} ${size.height}`;
    const photograph =
      (this.known?.key === key && (await this.run(jobOf(this.known.shape)))) ||
      (await subject.read(async (raster) => {
        const { width, height } = raster;
        const job = jobOf(raster);
        this.known = { key, shape: { width, height } };
        const canvas = new Canvas({ ...job.framing.texture, pixelFormat: 'XB24' });
        const texture = (await project(raster, canvas, raster, this.payer))[0]?.[0];
        const taken = await this.run({ ...job, texture });
        if (!taken) throw new Error('the picture has no pixels');
        return taken;
      }));
    if (!photograph) return undefined;
    return [...photograph.rows, [new Uint8Array(Float64Array.of(photograph.reflectance).buffer)]];
  }

  close(): void {
    if (this.state === 'working') closed.push(this.id);
    if (this.state !== 'closed') this.tab.release();
    this.state = 'closed';
  }

  private run(job: Omit<PhotographJob, 'closed' | 'outputs'>): Promise<Photograph | undefined> {
    // Other streams may be waiting for this frame, so it is finished even if its own has stopped.
    if (this.state !== 'closed') this.state = 'working';
    const outputs = new Canvas(job.target).allocate();
    const moved = [job.texture, ...outputs].flatMap((bytes) =>
      bytes?.buffer instanceof ArrayBuffer ? [bytes.buffer] : [],
    );
    const result = thread.run({ ...job, outputs, closed: closed.splice(0) }, moved);
    if (this.state === 'closed') closed.push(this.id);
    return result;
  }
}

/** The mean share of the light that the scene gave back, in rows from `take`. */
export function reflectanceOf(rows: Rows): number | undefined {
  const bytes = rows.at(-1)?.[0];
  return bytes && new Float64Array(bytes.buffer)[0];
}
