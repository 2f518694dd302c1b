import type { Client as Channel } from '@grpc/grpc-js';
import { ResetMeter } from '../base/reset-meter.js';

/** Half of what would cost the connection, since the calls that are still on it may be cancelled too. */
const MOST_CANCELS = 500;

interface Entry {
  readonly channel: Channel;
  readonly cancels: ResetMeter;
  calls: number;
}

/** A call's share of a channel. */
export interface ChannelUse {
  cancelled(): void;
  ended(): void;
}

/**
 * The channel for new calls. One on which many have been cancelled is left to the calls that it has, so that its holds
 * are not dropped with it. The server cannot always see that coming: a cancel that crosses the reply shows only here.
 */
export class Channels {
  private latest: Entry;
  private readonly open = new Set<Entry>();

  constructor(private readonly create: () => Channel) {
    this.latest = this.add();
  }

  get current(): Channel {
    return this.latest.channel;
  }

  /** For a call that has just been made on `current`. */
  use(): ChannelUse {
    const entry = this.latest;
    entry.calls++;
    return {
      cancelled: () => {
        if (entry.cancels.count() >= MOST_CANCELS && entry === this.latest && this.open.has(entry))
          this.latest = this.add();
      },
      ended: () => {
        if (--entry.calls === 0 && entry !== this.latest && this.open.delete(entry)) entry.channel.close();
      },
    };
  }

  close(): void {
    for (const { channel } of this.open) channel.close();
    this.open.clear();
  }

  private add(): Entry {
    const entry = { channel: this.create(), cancels: new ResetMeter(), calls: 0 };
    this.open.add(entry);
    return entry;
  }
}
