import { ErrnoError } from '../core/errors.js';

/** A rig, profile or fault that cannot be used. Its message has one line for each mistake. */
export class InvalidFileError extends ErrnoError {
  constructor(readonly problems: readonly string[]) {
    super('EINVAL', problems.join('\n'), { reason: 'INVALID_FILE' });
  }
}

/** Collects the mistakes of one or more files, so that all are reported at once. */
export class Problems {
  private readonly found: { file: string; line: number; message: string }[] = [];

  get count(): number {
    return this.found.length;
  }

  /** Line 0 stands for the whole file. */
  add(file: string, line: number, message: string): void {
    this.found.push({ file, line, message });
  }

  throwIfAny(): void {
    if (this.found.length === 0) return;
    const files = this.found.map(({ file }) => file);
    const sorted = this.found.toSorted((a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line);
    throw new InvalidFileError([
      ...new Set(sorted.map(({ file, line, message }) => `${file}${line ? `:${line}` : ''}: ${message}`)),
    ]);
  }
}
