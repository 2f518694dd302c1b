import { randomBytes } from 'node:crypto';
import type { CallRecord } from './call.js';
import type { Handle } from './handle.js';
import { defaultLimits, Quota, type Limits } from './limits.js';
import { TokenTable } from './tokens.js';

/** The part of pino's logger that we use. */
export type Log = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>;

const quiet = (): void => undefined;

export interface HostOptions {
  /** Names this server in its tokens. */
  instance?: string;
  limits?: Partial<Limits>;
  log?: Log;
}

/** What all the machines of one server share. */
export class Host {
  readonly instance: string;
  readonly limits: Limits;
  readonly log: Log;
  readonly handles: TokenTable<Handle>;
  readonly handleQuota: Quota;
  readonly memory: Quota;
  /** Each sees every finished call of every machine. */
  readonly observers: ((record: CallRecord) => void)[] = [];
  /** Totals since the start. */
  readonly counters = { framesCaptured: 0, framesDropped: 0, framesSent: 0, bytesSent: 0 };

  constructor({ instance, limits, log }: HostOptions = {}) {
    this.instance = instance ?? randomBytes(4).toString('hex');
    this.limits = { ...defaultLimits, ...limits };
    this.log = log ?? { debug: quiet, info: quiet, warn: quiet, error: quiet };
    this.handles = new TokenTable(this.instance, 'handle', 'EBADF');
    this.handleQuota = new Quota(this.limits, 'handles');
    this.memory = new Quota(this.limits, 'memory');
  }
}
