import { createHash } from 'node:crypto';
import { drawings } from './cache.js';
import { Canvas, type Rows } from './canvas.js';
import { splitsFields, FieldRenderer } from './fields.js';
import { formatOrOpaque } from './formats.js';
import { H264Renderer } from './h264.js';
import { Markers } from './markers.js';
import { OpaqueRenderer } from './opaque.js';
import {
  merged,
  whenReady,
  type Interval,
  type Picture,
  type PictureSettings,
  type Renderer,
  type Size,
  type Source,
} from './picture.js';
import { project } from './projection.js';
import type { Raster } from './raster.js';
import { drawStamp, stampHeight } from './stamp.js';

/** A pattern or footage, as numbered frames. */
export interface Clip {
  /** Clips with one id share their drawn frames. */
  readonly id: string;
  /** Whether moving markers are drawn on it. */
  readonly markers: boolean;
  indexAt(sequence: number, interval: Interval): number;
  open(): ClipReader;
}

export interface ClipReader {
  /** `size` is a wish. Undefined means that the clip has ended, and that `indexAt` now knows its length. */
  read(index: number, size: Size): Raster | Promise<Raster | undefined>;
  close(): void;
}

export function sourceOf(clip: Clip): Source {
  const source: Source = {
    render(settings) {
      const { kind, compressed } = formatOrOpaque(settings.pixelFormat);
      if (kind === 'opaque') return new OpaqueRenderer(settings);
      if (kind === 'h264') return new H264Renderer(source, settings);
      return splitsFields(settings.field) && !compressed
        ? new FieldRenderer(source, settings)
        : new ClipRenderer(clip, settings);
    },
  };
  return { render: (settings) => new SwitchingRenderer(source, settings) };
}

/** Starts a renderer at the first frame, and another when the format or field order changes. */
class SwitchingRenderer implements Renderer {
  private current?: Renderer;
  private closed = false;

  constructor(
    private readonly source: Source,
    private settings: PictureSettings,
  ) {}

  frame(sequence: number, stamp?: { timestamp: bigint }): Picture | Promise<Picture> {
    return this.started().frame(sequence, stamp);
  }

  async warmUp(): Promise<unknown> {
    return this.started().warmUp();
  }

  update(changes: Partial<PictureSettings>): void {
    const before = this.settings;
    this.settings = merged(before, changes);
    const kept = (['pixelFormat', 'width', 'height', 'field', 'colorspace', 'encoding', 'range'] as const).every(
      (key) => this.settings[key] === before[key],
    );
    if (kept) return this.current?.update(this.settings);
    this.current?.close();
    this.current = undefined;
  }

  close(): void {
    this.closed = true;
    this.current?.close();
  }

  private started(): Renderer {
    if (this.closed) throw new Error('the renderer is closed');
    return (this.current ??= this.source.render(this.settings));
  }
}

/** What follows from one set of settings. */
interface Look {
  readonly settings: PictureSettings;
  readonly canvas: Canvas;
  readonly key: string;
  readonly markers?: Markers;
  /** Held here too, so that a still scene is never drawn twice, whatever the cache drops. */
  latest?: { index: number; rows: Rows };
}

/** Draws each frame of a clip once, and lays the markers and the stamp over it. */
class ClipRenderer implements Renderer {
  private readonly reader: ClipReader;
  private look: Look;

  constructor(
    private readonly clip: Clip,
    settings: PictureSettings,
  ) {
    this.reader = clip.open();
    this.look = this.lookFor(settings);
  }

  frame(sequence: number, stamp?: { timestamp: bigint }): Picture | Promise<Picture> {
    const { look } = this;
    return whenReady(this.background(look, sequence), (rows) => {
      const bands = look.markers?.at(sequence) ?? [];
      if (look.settings.stamp) bands.unshift(drawStamp(look.canvas, { sequence, timestamp: stamp?.timestamp ?? 0n }));
      return look.canvas.finish(rows, bands);
    });
  }

  async warmUp(): Promise<unknown> {
    return this.frame(0);
  }

  update(changes: Partial<PictureSettings>): void {
    this.look = this.lookFor(merged(this.look.settings, changes));
  }

  close(): void {
    this.reader.close();
  }

  private background(look: Look, sequence: number): Rows | Promise<Rows> {
    const { settings, canvas } = look;
    const index = this.clip.indexAt(sequence, settings.interval);
    if (look.latest?.index === index) return look.latest.rows;
    const scene = settings.scene ?? settings;
    const size = settings.crop ? scene : canvas.view;
    const draw = () => whenReady(this.reader.read(index, size), (raster) => raster && project(raster, canvas, scene));
    return whenReady(drawings.obtain(`${look.key} ${this.clip.id} ${index}`, draw), (rows) => {
      if (!rows) return this.background(look, sequence);
      look.latest = { index, rows };
      return rows;
    });
  }

  private lookFor(settings: PictureSettings): Look {
    const canvas = new Canvas(settings);
    const { pixelFormat, width, height, bytesPerLine, encoding, adjust = {}, scene, crop, alpha } = settings;
    const facts = [
      pixelFormat,
      width,
      height,
      bytesPerLine,
      encoding,
      canvas.model,
      Object.entries(adjust).sort(),
      scene,
      crop,
      canvas.view,
      alpha,
    ];
    const key = createHash('sha256').update(JSON.stringify(facts)).digest('base64').slice(0, 16);
    const markers = this.clip.markers ? new Markers(canvas, key, settings.stamp ? stampHeight(canvas) : 0) : undefined;
    return { settings, canvas, key, markers };
  }
}
