import { randomBytes } from 'node:crypto';
import { ErrnoError, quote } from '../base/errors.js';
import type { Errno } from '../uapi/errno.js';

/** Things that clients name by an unguessable token, `<instance>.<secret>`. */
export class TokenTable<T> {
  private readonly entries = new Map<string, T>();

  constructor(
    private readonly instance: string,
    private readonly noun: string,
    private readonly unknown: Errno,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  values(): IterableIterator<T> {
    return this.entries.values();
  }

  add(value: T): string {
    const token = `${this.instance}.${randomBytes(16).toString('base64url')}`;
    this.entries.set(token, value);
    return token;
  }

  delete(token: string): void {
    this.entries.delete(token);
  }

  find(token: string): T | undefined {
    return this.entries.get(token);
  }

  get(token: string): T {
    const value = this.entries.get(token);
    if (value !== undefined) return value;
    const instance = token.slice(0, Math.max(token.lastIndexOf('.'), 0));
    if (instance === '' || instance === this.instance) {
      throw new ErrnoError(this.unknown, `no such ${this.noun}: it is closed, has expired or never existed`);
    }
    throw new ErrnoError(
      'EBADF',
      `this ${this.noun} belongs to the instance ${quote(instance)}, and this is ${quote(this.instance)}: ` +
        'call the address that came with it',
      { reason: 'WRONG_INSTANCE' },
    );
  }
}
