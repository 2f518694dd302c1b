import { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import type { Account } from '../core/account.js';
import { ADDRESS_HEADER, CALL_HEADER, CLIENT_HEADER, DONE_HEADER, REPEAT_HEADER } from '../protocol/continuity.js';

const NAME = /^[\w-]{1,64}$/;
const NUMBER = /^\d{1,15}$/;

/** The part of gRPC's metadata that we read. */
export interface Headers {
  get(name: string): readonly (string | Buffer)[];
}

/** The cancellation of a call, with what its headers say. Reading a malformed header throws EINVAL. */
export class IncomingCall extends Cancellation {
  constructor(
    readonly headers: Headers,
    readonly account: Account,
  ) {
    super();
  }

  get client(): string | undefined {
    return this.checked(CLIENT_HEADER, NAME, 'up to 64 letters, digits, "-" and "_"');
  }

  get dialled(): string | undefined {
    return this.header(ADDRESS_HEADER);
  }

  /** The same for each time that one call is sent, and for no other call. */
  get key(): string | undefined {
    const [client, number] = [this.client, this.checked(CALL_HEADER, NUMBER, 'a number')];
    return client && number && `${client} ${number}`;
  }

  /** The keys of the calls that the client has finished with. */
  get doneKeys(): string[] {
    const { client = '' } = this;
    return (this.header(DONE_HEADER)?.split(',') ?? []).map((number) => `${client} ${number}`);
  }

  get isRepeat(): boolean {
    return this.header(REPEAT_HEADER) !== undefined;
  }

  /** How long ago the client first sent the call. */
  get ageMs(): number {
    return Number(this.checked(REPEAT_HEADER, NUMBER, 'a number') ?? 0);
  }

  private header(name: string): string | undefined {
    return this.headers.get(name)[0]?.toString();
  }

  private checked(name: string, pattern: RegExp, expected: string): string | undefined {
    const value = this.header(name);
    if (value === undefined || pattern.test(value)) return value;
    throw new ErrnoError('EINVAL', `the header ${name} must be ${expected}`);
  }
}
