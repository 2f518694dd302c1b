import { once } from 'node:events';
import { accessSync, constants } from 'node:fs';
import { open, writeFile, type FileHandle } from 'node:fs/promises';
import { dirname, extname } from 'node:path';
import { join, type Segments } from '../base/bytes.js';
import { messageOf } from '../base/errors.js';
import type { Frame } from '../client/frame.js';
import {
  encodeStill,
  pictureFormatOf,
  y4mFrame,
  y4mHeader,
  type Picture,
  type PictureFormat,
} from '../imaging/index.js';
import { UsageError } from './failure.js';

const stills: Record<string, 'png' | 'jpeg' | undefined> = { '.png': 'png', '.jpg': 'jpeg', '.jpeg': 'jpeg' };

/** Writes frames as a file's extension says. The file is not touched before the first frame. */
export class FrameWriter {
  /** True for PNG and JPEG. */
  readonly isStill: boolean;
  written = 0;
  private readonly extension: string;
  private file: FileHandle | undefined;

  /** With `numbered`, each still gets a file of its own: a-0001.png, a-0002.png. */
  constructor(
    private readonly path: string,
    private readonly numbered: boolean,
  ) {
    this.extension = extname(path).toLowerCase();
    this.isStill = stills[this.extension] !== undefined;
    try {
      if (path !== '-') accessSync(dirname(path), constants.F_OK);
    } catch {
      throw new UsageError(`cannot write ${path}: there is no folder ${dirname(path)}`);
    }
  }

  async write(frame: Frame): Promise<void> {
    const picture: Picture = frame.planes.map((plane) => [plane]);
    const still = stills[this.extension];
    if (still) {
      const bytes = await encodeStill(picture, this.formatOf(frame), still);
      const number = this.numbered ? `-${String(this.written + 1).padStart(4, '0')}` : '';
      const stem = this.path.slice(0, -this.extension.length);
      await writeFile(`${stem}${number}${extname(this.path)}`, bytes).catch(this.refuse);
    } else if (this.extension === '.y4m') {
      const format = this.formatOf(frame);
      const body = await y4mFrame(picture, format);
      if (this.written === 0)
        await this.append([y4mHeader(format, frame.interval ?? { numerator: 1, denominator: 30 })]);
      await this.append([body]);
    } else await this.append(frame.planes);
    this.written++;
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private formatOf({ format: { pix } }: Frame): PictureFormat {
    if (!pix) throw new UsageError(`the node does not carry pictures, so it cannot be saved as ${this.extension}`);
    return pictureFormatOf(pix);
  }

  private async append(segments: Segments): Promise<void> {
    if (this.path === '-') {
      if (!process.stdout.write(join(segments))) await once(process.stdout, 'drain');
      return;
    }
    this.file ??= await open(this.path, 'w').catch(this.refuse);
    await this.file.writeFile(join(segments)).catch(this.refuse);
  }

  private readonly refuse = (error: unknown): never => {
    throw new Error(`cannot write ${this.path}: ${messageOf(error)}`);
  };
}
