import { Lines } from '../base/lines.js';
import type { Share } from './pool.js';

/** Node has four threads for such work, and reads files on them too. */
const MAX_LOANS = 2;
/** Less than this is not worth counting. */
const PETTY = 1 << 20;

interface Loan {
  readonly share: Share;
  readonly bytes: number;
  readonly isPromised: boolean;
}

interface Request extends Loan {
  /** With the bytes that pass the limit, or with the refusal. */
  readonly settle: (outcome: number | Error) => void;
}

/**
 * Lends memory to work that needs much of it for a moment, such as decoding a picture. Clients take turns. One loan
 * at a time may pass the limit by up to `most`, so that a full server slows such work down and does not fail it.
 */
export class Lender {
  private readonly lines = new Lines<Request>();
  private loans = 0;
  private lent = 0;

  constructor(private readonly most: number) {}

  lend<T>(loan: Loan, work: () => T | Promise<T>): T | Promise<T> {
    return loan.bytes < PETTY ? work() : this.lendInTurn(loan, work);
  }

  private async lendInTurn<T>(loan: Loan, work: () => T | Promise<T>): Promise<T> {
    const { share, bytes } = loan;
    // A stream's frames must not wait for another client's photographs.
    if (bytes <= this.most / 4 && share.tryTakeBulk(bytes)) {
      try {
        return await work();
      } finally {
        share.give(bytes);
      }
    }
    const overdraft = await new Promise<number>((resolve, reject) => {
      const settle: Request['settle'] = (outcome) => (typeof outcome === 'number' ? resolve(outcome) : reject(outcome));
      this.lines.push(share, { ...loan, settle });
      this.serve();
    });
    try {
      return await work();
    } finally {
      share.give(bytes);
      share.pool.overdraft -= overdraft;
      this.loans--;
      this.lent -= bytes;
      this.serve();
    }
  }

  private serve(): void {
    for (let request; (request = this.lines.next);) {
      const { share, bytes, isPromised, settle } = request;
      if (this.loans > 0 && (this.loans >= MAX_LOANS || this.lent + bytes > this.most)) return;
      const hasRoom = share.tryTakeBulk(bytes);
      if (!hasRoom && this.loans > 0) return;
      this.lines.shift();
      if (!hasRoom && bytes > this.most && !isPromised) {
        settle(share.refusal(bytes));
        continue;
      }
      const overdraft = hasRoom ? 0 : bytes;
      share.overdraw(overdraft);
      share.pool.overdraft += overdraft;
      this.loans++;
      this.lent += bytes;
      settle(overdraft);
    }
  }
}
