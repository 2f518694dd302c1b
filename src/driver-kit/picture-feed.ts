import { Control } from '../controls/control.js';
import type { ControlSet } from '../controls/set.js';
import type { FramePlan } from '../core/interference.js';
import type { Adjustments, Picture, PictureSettings, Renderer, Source } from '../imaging/index.js';
import { Cid } from '../uapi/controls.js';

/** Which frame to draw. */
export type Shot = Pick<FramePlan, 'picture' | 'timestamp' | 'light'>;

const NEUTRAL: Required<Adjustments> = {
  brightness: 0,
  contrast: 1,
  saturation: 1,
  hue: 0,
  gain: 1,
  hflip: false,
  vflip: false,
};

/** What each control does at a level from -1 (its least) through 0 (its default) to 1 (its most). */
const EFFECTS = new Map<number, (level: number) => Adjustments>([
  [Cid.BRIGHTNESS, (level) => ({ brightness: level })],
  [Cid.CONTRAST, (level) => ({ contrast: 1 + level })],
  [Cid.SATURATION, (level) => ({ saturation: 1 + level })],
  [Cid.HUE, (level) => ({ hue: 180 * level })],
  [Cid.HFLIP, (level) => ({ hflip: level !== 0 })],
  [Cid.VFLIP, (level) => ({ vflip: level !== 0 })],
]);

/** The pictures of one stream. It is the one place where a stream follows its controls and its hardware. */
export class PictureFeed {
  readonly renderer: Renderer;
  private readonly watched: readonly Control[];
  /** What the renderer was last told. */
  private applied: { live: Partial<PictureSettings>; adjust: Adjustments };
  /** What the controls came to, when `Control.changes` was this. */
  private known: { light: number; changes: number; adjust: Adjustments } | undefined;

  /** Use `Pictures.feed`. */
  constructor(
    source: Source,
    settings: PictureSettings,
    controls: ControlSet | undefined,
    private readonly follow: () => Partial<PictureSettings> = () => ({}),
  ) {
    this.watched = [...EFFECTS.keys()].flatMap((id) => controls?.find(id) ?? []);
    const { live, adjust } = (this.applied = { live: { ...follow() }, adjust: this.adjustments(1) });
    this.renderer = source.render({ ...settings, ...live, adjust });
  }

  /** Does the slow work of the first frame ahead of time. Return it from a FrameSource's `start`. */
  async warmUp(): Promise<void> {
    await this.renderer.warmUp();
  }

  /** `amend` has the last word on what the controls do to the picture. */
  frame({ picture, timestamp, light }: Shot, amend?: (adjust: Adjustments) => Adjustments): Picture | Promise<Picture> {
    const live = this.follow();
    const adjust = amend ? amend({ ...this.adjustments(light) }) : this.adjustments(light);
    if (!isSame(adjust, this.applied.adjust) || !isSame(live, this.applied.live)) {
      const unset = Object.fromEntries(Object.keys(this.applied.live).map((key) => [key, undefined]));
      this.renderer.update({ ...unset, ...live, adjust });
      this.applied.live = { ...live };
    }
    this.applied.adjust = adjust;
    return this.renderer.frame(picture, { timestamp });
  }

  close(): void {
    this.renderer.close();
  }

  private adjustments(light: number): Adjustments {
    const { changes } = Control;
    if (this.known?.light !== light || this.known.changes !== changes)
      this.known = { light, changes, adjust: this.effectsOf(light) };
    return this.known.adjust;
  }

  private effectsOf(light: number): Adjustments {
    const adjust = { ...NEUTRAL, gain: light };
    for (const control of this.watched) {
      const level = levelOf(control);
      if (level !== 0) Object.assign(adjust, EFFECTS.get(control.id)?.(level));
    }
    // With no light at all the picture is black, whatever would have lifted it.
    return light === 0 ? { ...adjust, brightness: 0, contrast: 1 } : adjust;
  }
}

function levelOf({ range, current }: Control): number {
  if (current === range.default || typeof current !== 'bigint') return 0;
  return (
    Number(current - range.default) /
    Number(current > range.default ? range.max - range.default : range.default - range.min)
  );
}

/** Deep equality of plain data. It runs at every frame, for which Node's own is too slow. */
function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => isSame(Reflect.get(a, key), Reflect.get(b, key)));
}
