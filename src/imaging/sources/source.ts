import { nobody, type Payer, type Tab } from '../../base/allowance.js';
import { Mutex } from '../../base/mutex.js';
import { formatOrOpaque } from '../formats.js';
import type { PictureSettings, Renderer, Source } from '../picture.js';
import { drawings } from './cache.js';
import type { Scene } from './clip.js';
import { FieldRenderer, splitsFields } from './fields.js';
import { H264Renderer } from './h264.js';
import { OpaqueRenderer } from './opaque.js';
import type { Funding } from './playback.js';
import { SceneRenderer } from './renderer.js';
import { RestartingRenderer } from './restarting.js';

/** What one or more cameras look at. It can change while they stream. */
export class SwitchableSource implements Source {
  private readonly renderers = new Set<SceneRenderer>();
  /** Keeps changes in order. */
  private readonly changing = new Mutex('source');
  private changes = 0;

  /** All that `render` gave, and that is still open. */
  private readonly streams = new Set<Renderer>();
  private devices = 0;
  private held: Tab | undefined;

  constructor(
    private current: Scene,
    private readonly payer: Payer = nobody,
  ) {}

  /** Keeps its scene charged, for a device that looks at it. */
  retain(): void {
    this.devices++;
    this.holdScene();
  }

  /** The last release closes whatever a driver has left open. */
  release(): void {
    this.devices--;
    this.holdScene();
    if (this.devices === 0) for (const stream of this.streams) stream.close();
  }

  get scene(): Scene {
    return this.current;
  }

  /** Whether it has had another scene before this one. */
  get hasChanged(): boolean {
    return this.changes > 0;
  }

  render(settings: PictureSettings): Renderer {
    const start = (now: PictureSettings, tab: Tab): Renderer => this.byFormat({ payer: this.payer, tab }).render(now);
    const stream: Renderer = new RestartingRenderer(settings, this.payer, start, () => this.streams.delete(stream));
    this.streams.add(stream);
    return stream;
  }

  /**
   * Shows the scene that `change` makes of the current one. Every stream draws its first frame beforehand; if one
   * cannot, nothing changes. `switched` runs at the instant of the change, and its result is returned once nothing
   * reads the old scene's files.
   */
  show<T>(change: (current: Scene) => Scene, switched: () => T): Promise<T> {
    return this.changing.run(this, async () => {
      const old = this.current;
      const scene = change(old);
      const prepared = new Map([...this.renderers].map((renderer) => [renderer, renderer.prepare(scene)]));
      try {
        await Promise.all([...prepared.values()].map(({ ready }) => ready));
      } catch (error) {
        for (const { playback } of prepared.values()) playback.close();
        throw error;
      }
      for (const [renderer, { playback }] of prepared) if (!this.renderers.has(renderer)) playback.close();
      this.current = scene;
      this.holdScene();
      this.changes++;
      const finishing = [...this.renderers].map((renderer) => renderer.show(scene, prepared.get(renderer)?.playback));
      const result = switched();
      await Promise.all(finishing);
      if (old.clip.id !== scene.clip.id && !old.clip.markers) drawings.forget(`${old.clip.id} `);
      return result;
    });
  }

  private holdScene(): void {
    const next = this.devices > 0 ? this.current.tab : undefined;
    next?.retain();
    this.held?.release();
    this.held = next;
  }

  /** An encoder lies outside the renderer of scenes, so that it runs on through a change. */
  private byFormat(funding: Funding): Source {
    const render = (settings: PictureSettings): Renderer => {
      const { kind, compressed } = formatOrOpaque(settings.pixelFormat);
      if (kind === 'opaque') return new OpaqueRenderer(settings);
      if (kind === 'h264') return new H264Renderer({ render }, settings);
      if (splitsFields(settings.field) && !compressed) return new FieldRenderer({ render }, settings);
      const renderer: SceneRenderer = new SceneRenderer(this.current, settings, funding, () =>
        this.renderers.delete(renderer),
      );
      this.renderers.add(renderer);
      return renderer;
    };
    return { render };
  }
}
