/*
 * A server cannot tell a client that was killed from a connection that broke: behind a proxy, both only end the hold.
 * So what has lost its hold stays for the grace time as an orphan, which a new hold takes back. An orphaned handle
 * closes at once when it is in another client's way, so nobody waits for the camera of a killed one.
 */
import { hasErrno } from '../base/errors.js';
import type { Lease } from '../base/lease.js';
import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import type { Lab } from '../lab/lab.js';
import type { IncomingCall } from './incoming-call.js';

/** A handle or a rig. */
interface Holdable {
  readonly lease: Lease;
  readonly handle?: Handle;
  /** Closes or deletes it. It may be repeated. */
  end(): Promise<void>;
  /** Calls `listener` once it has ended, for whatever reason. */
  onEnd(listener: () => void): void;
}

interface Holding {
  readonly held: Holdable;
  client: string;
  /** A client may find a connection broken, and hold again, before the server does. */
  streams: number;
  graceTimer?: NodeJS.Timeout;
}

/** To call when the stream of a hold has ended. */
type LetGo = () => Promise<void>;

/** What Hold and HoldRig keep. A hold that names no `client` has no grace time. */
export class Holds {
  /** Those with a grace time, by the lease of what they hold. */
  private readonly holdings = new Map<Lease, Holding>();
  private readonly orphans = new Set<Holding>();

  constructor(private readonly graceMs: number) {}

  holdHandle(handle: Handle, client: string | undefined): LetGo {
    const end = (): Promise<void> => handle.close();
    const onEnd = (listener: () => void): void => void handle.closing.add(() => void end().then(listener));
    return this.hold({ lease: handle.lease, handle, end, onEnd }, client);
  }

  holdRig(lab: Lab, token: string, client: string | undefined): LetGo {
    const { rig, lease } = lab.lease(token);
    const end = async (): Promise<void> => (rig.life.reason ? undefined : lab.delete(token));
    return this.hold({ lease, end, onEnd: (listener) => void rig.life.onCancel(listener) }, client);
  }

  async endAllOf(client: string): Promise<void> {
    const own = [...this.holdings.values()].filter((holding) => holding.client === client);
    await Promise.all(own.map(({ held }) => held.end()));
  }

  /** Closes other clients' orphans on a device that `call` is about to use. */
  async clearDevice(device: Device | undefined, call: IncomingCall): Promise<void> {
    await this.closeOrphans(call, ({ node }) => node.device === device);
  }

  /** Closes other clients' orphans that may be why a call on `handle` failed. Resolves to whether there were any. */
  async clearCauseOf(error: unknown, handle: Handle, call: IncomingCall): Promise<boolean> {
    if (!hasErrno(error, 'EBUSY', 'ENOSPC', 'ENOMEM', 'EMFILE') || error.reason === 'FAULT') return false;
    const { device, machine } = handle.node;
    // Bandwidth, memory and handles are the whole rig's.
    const isCause = ({ node }: Handle): boolean =>
      error.errno === 'EBUSY' ? node.device === device : node.machine === machine;
    return this.closeOrphans(call, (orphan) => orphan !== handle && isCause(orphan));
  }

  private async closeOrphans(call: IncomingCall, isInTheWay: (orphan: Handle) => boolean): Promise<boolean> {
    const found = [...this.orphans].filter(
      ({ client, held }) => held.handle && isInTheWay(held.handle) && client !== call.client,
    );
    if (found.length > 0) await call.race(Promise.all(found.map(({ held }) => held.end())));
    return found.length > 0;
  }

  private hold(held: Holdable, client: string | undefined): LetGo {
    if (client === undefined) {
      held.lease.enter();
      return () => held.end();
    }
    const holding = this.holdings.get(held.lease) ?? this.begin(held, client);
    holding.client = client;
    holding.streams++;
    clearTimeout(holding.graceTimer);
    this.orphans.delete(holding);
    return () => {
      if (--holding.streams === 0 && this.holdings.has(held.lease)) {
        this.orphans.add(holding);
        holding.graceTimer = setTimeout(() => void held.end(), this.graceMs).unref();
      }
      return Promise.resolve();
    };
  }

  private begin(held: Holdable, client: string): Holding {
    const holding: Holding = { held, client, streams: 0 };
    held.lease.enter();
    this.holdings.set(held.lease, holding);
    held.onEnd(() => {
      clearTimeout(holding.graceTimer);
      this.orphans.delete(holding);
      this.holdings.delete(held.lease);
    });
    return holding;
  }
}
