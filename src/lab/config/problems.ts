import { ErrnoError } from '../../base/errors.js';

/** A rig, profile or fault that cannot be used. Its message has one line for each mistake. */
export class InvalidFileError extends ErrnoError {
  constructor(readonly problems: readonly string[]) {
    super('EINVAL', problems.join('\n'), { reason: 'INVALID_FILE' });
  }
}

/** Hears of prose that was not read, as "FILE:LINE: what was skipped". */
export type SkipListener = (note: string) => void;

const MOST_LISTED = 1000;

/** Collects the mistakes of one or more files, so that all are reported at once. */
export class Problems {
  private readonly found: { file: string; line: number; message: string }[] = [];

  count = 0;

  constructor(private readonly onSkip?: SkipListener) {}

  get isFull(): boolean {
    return this.count > MOST_LISTED;
  }

  /** Line 0 stands for the whole file. */
  add(file: string, line: number, message: string): void {
    if (++this.count <= MOST_LISTED) this.found.push({ file, line, message });
  }

  /** Reports what is no mistake, but was not read. */
  skip(file: string, line: number, message: string): void {
    this.onSkip?.(`${file}:${line}: ${message}`);
  }

  throwIfAny(): void {
    if (this.found.length === 0) return;
    const files = [...new Set(this.found.map(({ file }) => file))];
    const sorted = this.found.toSorted((a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line);
    throw new InvalidFileError([
      ...new Set(sorted.map(({ file, line, message }) => `${file}${line ? `:${line}` : ''}: ${message}`)),
      ...(this.isFull ? [`there are more mistakes: only ${MOST_LISTED} are listed`] : []),
    ]);
  }
}
