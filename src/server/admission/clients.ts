import { Account } from '../../core/account.js';
import type { Host } from '../../core/host.js';

/** The accounts of clients that give a name, as ours do, so that one is known over all of its connections. */
export class Clients {
  /** An account lasts while a connection, a call or a rig has it. */
  private readonly accounts = new Map<string, WeakRef<Account>>();
  private readonly collected = new FinalizationRegistry<string>((name) => {
    if (!this.accounts.get(name)?.deref()) this.accounts.delete(name);
  });

  constructor(private readonly host: Host) {}

  named(name: string): Account {
    const known = this.accounts.get(name)?.deref();
    if (known) return known;
    const account = new Account(this.host);
    this.accounts.set(name, new WeakRef(account));
    this.collected.register(account, name);
    return account;
  }
}
