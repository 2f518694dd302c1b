import { charge, Tab, type Payer } from '../../base/allowance.js';
import { formatOrOpaque } from '../formats.js';
import { planeLayouts } from '../layout.js';
import { merged, type Picture, type PictureSettings, type Renderer } from '../picture.js';
import { ffmpegCost } from '../video/ffmpeg.js';
import { splitsFields } from './fields.js';

/** Starts a renderer at the first frame, and another when the format or field order changes. It pays beforehand. */
export class RestartingRenderer implements Renderer {
  private current?: Renderer;
  private closed = false;

  private readonly tab: Tab;
  private repayEncoder: (() => void) | undefined;

  /** Throws if a limit leaves no room for the stream. */
  constructor(
    private settings: PictureSettings,
    private readonly payer: Payer,
    private readonly start: (settings: PictureSettings, tab: Tab) => Renderer,
    private readonly onClose: () => void,
  ) {
    this.tab = new Tab(payer.memory);
    try {
      this.pay();
    } catch (error) {
      this.tab.release();
      throw error;
    }
  }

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
    this.pay();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.current?.close();
    this.repayEncoder?.();
    this.tab.release();
    this.onClose();
  }

  private pay(): void {
    if (this.closed) return;
    const { pixelFormat, width, height } = this.settings;
    this.repayEncoder?.();
    this.repayEncoder = undefined;
    this.tab.set(drawingCost(this.settings));
    if (formatOrOpaque(pixelFormat).kind !== 'h264') return;
    // For each pixel, libx265 takes up to four times the memory of libx264.
    const [name, weight] = pixelFormat === 'HEVC' ? ['HEVC', 4] : ['H.264', 1];
    this.repayEncoder = charge(this.payer, `an ${name} encoder`, ffmpegCost(width * height * weight), 1);
  }

  private started(): Renderer {
    if (this.closed) throw new Error('the renderer is closed');
    return (this.current ??= this.start(this.settings, this.tab));
  }
}

/** The frame that is being drawn, while every buffer may still hold an earlier one. */
function drawingCost(settings: PictureSettings): number {
  const { kind } = formatOrOpaque(settings.pixelFormat);
  const pixels = settings.width * settings.height;
  if (kind === 'opaque') return 0;
  if (kind === 'jpeg') return Math.ceil(pixels / 4);
  if (kind === 'h264') return 2 * pixels;
  const bytes = planeLayouts(settings).reduce((sum, { sizeImage }) => sum + sizeImage, 0);
  return splitsFields(settings.field) ? 3 * bytes : bytes;
}
