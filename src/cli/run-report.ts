import { basename } from 'node:path';
import { messageOf } from '../base/errors.js';
import { writeWithFolders } from '../base/files.js';
import type { Rig } from '../client/rig.js';
import { UsageError } from './failure.js';
import { warn } from './output.js';

/** The file of `run --report`. It names the command, but not its arguments, which can hold secrets. */
export class RunReport {
  /** True until it has been written. */
  isMissing = true;
  private failure = '';

  private constructor(
    private readonly path: string,
    private readonly name: string,
  ) {}

  /** Empties the file, so that a bad path is refused before the command runs, and no earlier run's report stays. */
  static async at(path: string, command: string): Promise<RunReport> {
    if (path === '-') throw new UsageError("--report: standard output is the command's, so name a file");
    try {
      await writeWithFolders(path, '');
    } catch (error) {
      throw new UsageError(`--report: ${messageOf(error)}`);
    }
    return new RunReport(path, basename(command));
  }

  /** With the command's exit status, or the errno for which it could not start. */
  ended(status: number | string): void {
    if (typeof status === 'string') this.failure = `${this.name} could not be started (${status})`;
    else if (status !== 0) this.failure = `${this.name} ended with status ${status}`;
  }

  /** It never rejects, since that would hide the command's own status. */
  readonly write = async (rig: Rig): Promise<void> => {
    try {
      await rig.report(this.path, { title: `v4l2d run ${this.name}`, failure: this.failure });
      this.isMissing = false;
    } catch (error) {
      warn(`cannot write the report ${this.path}: ${messageOf(error)}`);
    }
  };
}
