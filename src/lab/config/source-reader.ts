import type { Payer, Tab } from '../../base/allowance.js';
import { ErrnoError, isLimit, messageOf, quote } from '../../base/errors.js';
import { checkLimit, type Limits } from '../../core/limits.js';
import { Quantization } from '../../gen/v4l2d/v1/format.js';
import { CHESSBOARD_MARGIN, openScene, pixelFormat, type Scene, type SceneDescription } from '../../imaging/index.js';
import type { Staging } from '../../imaging/optics/staging.js';
import { isRecord, valueAt, type Located, type Path } from './document.js';
import { referenceIn, type FoundFile, type RigFiles } from './rig-files.js';
import { MAX_SLIDES, pictureKeys, type SourceEntry } from './source-schema.js';

const DEFAULT_SLIDE_MS = 1000;

/** Finds the files of sources, and opens their scenes. Devices that have the same source share one. */
export class SourceReader {
  private readonly scenes = new Map<string, Promise<Scene>>();

  constructor(
    private readonly files: RigFiles,
    private readonly limits: Limits,
    private readonly payer: Payer,
    /** Gets the tab of each scene, for its owner to release. */
    private readonly tabs: Tab[],
  ) {}

  /**
   * Undefined if there is a mistake, which has then been reported. `entry` is undefined where the file has mistakes:
   * the source's paths are still followed, so that theirs are reported too.
   */
  async read(located: Located, entry: SourceEntry | undefined): Promise<Scene | undefined> {
    const given = valueAt(located.value, ['file']);
    const folder = isPath(given)
      ? await this.reporting(located, ['file'], () => this.picturesIn(located, given))
      : undefined;
    const paths = folder ? [] : pathsIn(located);
    const found: FoundFile[] = folder ?? [];
    for (const [at, path] of paths) {
      const reference = referenceIn(located.file, path);
      const file = await this.reporting(located, at, () => this.files.locate(reference));
      if (file !== undefined) found.push({ name: reference.name, file, digest: this.files.digestOf?.(file) });
    }
    if (found.length < paths.length || folder?.length === 0 || (!entry && (found.length !== 1 || folder)))
      return undefined;
    const known = entry ?? { file: found[0]?.name };
    if (known.duration !== undefined && !folder && !known.files)
      return void located.report(['duration'], 'it is for a folder or a list of pictures');
    if (known.pixels)
      checkLimit(this.limits, 'pictureSize', Math.max(known.pixels.size.width, known.pixels.size.height));
    if (known.pixels && folder) return void located.report(['pixels'], 'it needs one file, and not a folder');
    const description = describe(known, found, folder !== undefined);
    const scene = await this.reporting(located, pictureKeys(known), () => this.open(description, found));
    return scene && { ...scene, staging: stagingOf(known) };
  }

  /** Undefined if the path is no folder. */
  private async picturesIn(located: Located, path: string): Promise<FoundFile[] | undefined> {
    const pictures = await this.files.pictures(referenceIn(located.file, path));
    if (pictures?.length === 0) located.report(['file'], `the folder ${quote(path)} holds no pictures`);
    if (!pictures || pictures.length <= MAX_SLIDES) return pictures;
    located.report(['file'], `the folder holds ${pictures.length} pictures, and the most is ${MAX_SLIDES}`);
    return [];
  }

  private open(description: SceneDescription, found: readonly FoundFile[]): Promise<Scene> {
    const key = JSON.stringify(description);
    const scene =
      this.scenes.get(key) ??
      openScene(description, this.payer).then(
        (opened) => {
          if (opened.tab) this.tabs.push(opened.tab);
          return opened;
        },
        (error: unknown) => {
          if (isLimit(error)) throw error;
          // A client must not learn where the server keeps things.
          throw new Error(found.reduce((text, { name, file }) => text.replaceAll(file, name), messageOf(error)));
        },
      );
    this.scenes.set(key, scene);
    return scene;
  }

  private async reporting<T>(located: Located, at: Path, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof ErrnoError && error.reason !== 'ENOENT') throw error;
      located.report(at, error instanceof ErrnoError ? error.explanation : messageOf(error));
      return undefined;
    }
  }
}

export function stagingOf({ light, temperature, size, square, chessboard, distance, pose }: SourceEntry): Staging {
  const boardWidth = chessboard && square && square * (chessboard.width + 1 + 2 * CHESSBOARD_MARGIN);
  return { light, temperature, size: size ?? boardWidth, distance, pose };
}

function isPath(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

/** Each path in a source, with its place there. */
function pathsIn({ value }: Located): [Path, string][] {
  const listed = valueAt(value, ['files']);
  const items = Array.isArray(listed) ? (listed as unknown[]).slice(0, MAX_SLIDES) : [];
  const places: Path[] = [
    ['file'],
    ...items.map((item, index) => (isRecord(item) ? ['files', index, 'file'] : ['files', index])),
  ];
  return places.flatMap((at): [Path, string][] => {
    const path = valueAt(value, at);
    return isPath(path) ? [[at, path]] : [];
  });
}

function describe(entry: SourceEntry, found: readonly FoundFile[], isFolder: boolean): SceneDescription {
  const {
    pattern,
    files,
    qr,
    text,
    chessboard,
    pixels,
    duration = DEFAULT_SLIDE_MS,
    start,
    end,
    fit,
    background,
  } = entry;
  const slides = found.map(({ file }, index) => ({ file, milliseconds: files?.[index]?.duration ?? duration }));
  return {
    ...{ pattern, text, chessboard, start, end, fit, background },
    ...(isFolder || files ? { slides } : { file: found[0]?.file, digest: found[0]?.digest }),
    barcode: qr === undefined ? entry.barcode : { type: 'qr', text: qr },
    pixels: pixels && {
      ...pixels.size,
      pixelFormat: pixels.format,
      ...(pixelFormat(pixels.format)?.kind === 'grey' && { range: Quantization.FULL_RANGE }),
    },
  };
}
