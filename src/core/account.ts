import type { Allowance, Payer } from '../base/allowance.js';
import type { Host } from './host.js';
import { Share } from './pool.js';

/** What one client holds of a server. The rigs that it makes are charged to it, whoever uses them. */
export class Account implements Payer {
  readonly client = this;
  readonly memory: Share;
  readonly pictureMemory: Allowance = {
    take: (bytes) => {
      if (!this.memory.tryTakeBulk(bytes)) throw this.memory.refusal(bytes);
    },
    give: (bytes) => this.memory.give(bytes),
  };
  readonly children: Share;
  readonly rigs: Share;
  readonly devices: Share;
  readonly handles: Share;
  readonly streams: Share;
  readonly uploads: Share;

  constructor(private readonly host: Host) {
    const { pools } = host;
    this.memory = new Share(pools.memory);
    this.children = new Share(pools.children);
    this.rigs = new Share(pools.rigs);
    this.devices = new Share(pools.devices);
    this.handles = new Share(pools.handles);
    this.streams = new Share(pools.streams);
    this.uploads = new Share(pools.uploads);
  }

  borrow<T>(bytes: number, work: () => T | Promise<T>, { isPromised = false } = {}): T | Promise<T> {
    return this.host.lender.lend({ share: this.memory, bytes, isPromised }, work);
  }
}
