// Answers a program's long listings of sizes and rates without a round trip for each, while the server allows that.
import { ErrnoError } from '../base/errors.js';
import type { BorrowModesRequest, BorrowModesResponse, LentFormat, ModeCall } from '../gen/v4l2d/v1/file.js';
import { RangeType } from '../gen/v4l2d/v1/format.js';
import { MOST_ANSWERED } from '../protocol/call-stream.js';

/** So many calls go to the server before the first attempt to borrow, and after each that fails. */
const PATIENCE = 16;

/** The request of ENUM_FRAMESIZES, or with a size that of ENUM_FRAMEINTERVALS. */
export interface ModeRequest {
  readonly pixelFormat?: string | undefined;
  readonly index?: number | undefined;
  readonly width?: number | undefined;
  readonly height?: number | undefined;
}

/** What one handle has borrowed. */
export class BorrowedModes {
  private formats: readonly LentFormat[] | undefined;
  private validUntil = 0;
  private callsToWait = PATIENCE;
  /** The calls that the server has yet to hear of. The timer runs while there are any. */
  private answered: ModeCall[] = [];
  private timer: NodeJS.Timeout | undefined;
  private borrowing: Promise<void> | undefined;

  /** What `departures` gave when the loan was asked for. */
  private departuresKnown = 0;

  /** `departures` counts the signs that a device has gone. A program that has seen one must not get a list after it. */
  constructor(
    private readonly borrow: (request: Omit<BorrowModesRequest, 'handle'>) => Promise<BorrowModesResponse>,
    private readonly departures: () => number,
  ) {}

  /** The call's response, or undefined if the server has to give it. */
  async answer({ pixelFormat = '', index = 0, width, height = 0 }: ModeRequest): Promise<object | undefined> {
    if (!this.isValid && this.callsToWait-- <= 0) await this.renew();
    if (!this.isValid) return undefined;
    const sizes = this.formats?.find((format) => format.pixelFormat === pixelFormat)?.sizes;
    const size = width === undefined ? undefined : { width, height };
    const list = size
      ? sizes?.find((each) => each.size?.width === width && each.size?.height === height)?.intervals
      : sizes?.map((each) => each.size);
    if (!list?.length) return undefined;
    this.answered.push({ pixelFormat, index, size });
    this.timer ??= setTimeout(() => void this.report(), this.validUntil - performance.now());
    if (index >= list.length) throw new ErrnoError('EINVAL', 'the list has ended');
    return { type: RangeType.DISCRETE, discrete: list[index] };
  }

  /** Brings the trace up to date. The handle's next call must wait for that, to come in its order. */
  report(): Promise<void> | undefined {
    return this.answered.length > 0 ? this.renew() : this.borrowing;
  }

  private get isValid(): boolean {
    if (this.departures() !== this.departuresKnown) return false;
    return performance.now() < this.validUntil && this.answered.length < MOST_ANSWERED;
  }

  /** While it is under way nothing is answered, so there is only ever one. */
  private renew(): Promise<void> {
    return (this.borrowing ??= this.ask().finally(() => (this.borrowing = undefined)));
  }

  private async ask(): Promise<void> {
    const { answered } = this;
    clearTimeout(this.timer);
    [this.answered, this.timer, this.validUntil] = [[], undefined, 0];
    const asked = performance.now();
    this.departuresKnown = this.departures();
    // An older server has no such call. Any other failure shows in the program's next one.
    const loan = await this.borrow({ withFormats: !this.formats, answered }).catch(() => undefined);
    if (loan?.validMs) {
      this.formats ??= loan.formats;
      this.validUntil = asked + loan.validMs;
    }
    this.callsToWait = this.isValid ? 0 : PATIENCE;
  }
}
