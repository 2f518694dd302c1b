import { randomBytes } from 'node:crypto';
import { Background } from '../base/background.js';
import { ErrnoError } from '../base/errors.js';
import { TokenTable } from '../protocol/tokens.js';
import type { CallRecord } from './call.js';
import type { Handle } from './handle.js';
import { Lender } from './lender.js';
import { defaultLimits, type LimitName, type Limits } from './limits.js';
import { Pool, type Reserve } from './pool.js';

/** The part of pino's logger that we use. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>;

export const DEFAULT_RESERVE = 25;

const quiet = (): void => undefined;

export interface HostOptions {
  /** Names this server in its tokens. */
  instance?: string;
  limits?: Partial<Limits>;
  /**
   * The percentage of each limit that is kept for clients that hold little. Default: 25 while more than one rig is in
   * use, and else 0.
   */
  reserve?: number | undefined;
  log?: Log;
}

/** What all the machines of one server share. */
export class Host {
  readonly instance: string;
  readonly limits: Limits;
  readonly log: Log;
  readonly handles: TokenTable<Handle>;
  readonly pools: Readonly<
    Record<'memory' | 'children' | 'rigs' | 'devices' | 'handles' | 'streams' | 'uploads', Pool>
  >;
  readonly reserve: Reserve;
  readonly lender: Lender;
  /** The part of the memory in use that is buffers. */
  bufferMemory = 0;
  /** Each sees every finished call of every machine. */
  readonly observers: ((record: CallRecord) => void)[] = [];
  /** False while the operator's own rig is built, which the reserve does not hold back. */
  isServing = false;
  /** Totals since the start. */
  readonly counters = {
    framesCaptured: 0,
    framesDropped: 0,
    framesSent: 0,
    bytesSent: 0,
    /** Calls that streams have stood in for, which `observers` have not seen. */
    bypassed: { DQBUF: 0, QBUF: 0 },
  };

  constructor({ instance, limits, reserve, log }: HostOptions, hasSeveralRigs: () => boolean) {
    if (reserve !== undefined && !(reserve >= 0 && reserve <= 100))
      throw new ErrnoError('EINVAL', `the reserve is a percentage from 0 to 100, and not ${reserve}`);
    this.instance = instance ?? randomBytes(4).toString('hex');
    this.limits = { ...defaultLimits, ...limits };
    this.log = log ?? { debug: quiet, info: quiet, warn: quiet, error: quiet };
    this.handles = new TokenTable(this.instance, 'handle', 'EBADF');
    this.reserve = {
      percent: reserve ?? DEFAULT_RESERVE,
      applies: () => this.isServing && (reserve !== undefined || hasSeveralRigs()),
    };
    const pool = (name: LimitName, overhead?: () => number): Pool =>
      new Pool(this.limits, name, this.reserve, overhead);
    this.pools = {
      // Threads serve the whole process, and must not be all that a tiny budget holds.
      memory: pool('memory', () => Math.min(Background.bytes.busy, Math.floor(this.limits.memory / 4))),
      children: pool('children'),
      rigs: pool('rigs'),
      devices: pool('totalDevices'),
      handles: pool('handles'),
      streams: pool('streams'),
      uploads: pool('totalUploadSize'),
    };
    this.lender = new Lender(this.limits.memory / 4);
  }
}
