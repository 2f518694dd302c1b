import { totalmem } from 'node:os';
import type { Allowance } from '../base/allowance.js';
import { descriptorLimit } from '../base/descriptors.js';
import { ErrnoError } from '../base/errors.js';
import type { Errno } from '../uapi/errno.js';

const MiB = 1 << 20;

/** The container's memory limit, or the machine's memory. */
const availableMemory = Math.min(process.constrainedMemory() || Infinity, totalmem());
const descriptors = Math.min(descriptorLimit(), 65536);

interface LimitRow {
  readonly what: string;
  readonly default: number;
  readonly errno: Errno;
  readonly bytes?: true;
}

/** Every limit of a server. `rigMemory` is set by `--max-rig-memory`, and so on. */
export const limitTable = {
  rigs: { what: 'rigs', default: 4096, errno: 'ENOSPC' },
  devices: { what: 'devices in a rig', default: 1024, errno: 'ENOSPC' },
  totalDevices: { what: 'devices in all', default: Math.floor(availableMemory / MiB) * 2, errno: 'ENOSPC' },
  rigHandles: { what: 'handles in a rig', default: 4096, errno: 'EMFILE' },
  handles: { what: 'handles in all', default: 16384, errno: 'ENFILE' },
  streams: { what: 'streaming calls', default: 16384, errno: 'ENOSPC' },
  connections: { what: 'connections', default: Math.floor(descriptors / 2), errno: 'ENFILE' },
  children: { what: 'ffmpeg processes', default: Math.min(Math.floor(descriptors / 16), 256), errno: 'ENOSPC' },
  waitingCalls: { what: 'calls in progress on a handle', default: 256, errno: 'ENOBUFS' },
  subscriptions: { what: 'event subscriptions of a handle', default: 1024, errno: 'ENOMEM' },
  faults: { what: 'faults on a device', default: 256, errno: 'ENOSPC' },
  rigMemory: { what: 'buffer memory of a rig', default: 2048 * MiB, errno: 'ENOMEM', bytes: true },
  memory: {
    what: 'memory in all',
    default: Math.floor(availableMemory / 2 / MiB) * MiB,
    errno: 'ENOMEM',
    bytes: true,
  },
  messageSize: { what: 'size of a request', default: 4 * MiB, errno: 'EMSGSIZE', bytes: true },
  messageFields: { what: 'fields and list elements in a request', default: 65536, errno: 'EMSGSIZE' },
  uploadSize: { what: 'uploaded footage of a rig', default: 256 * MiB, errno: 'EFBIG', bytes: true },
  totalUploadSize: { what: 'uploaded footage in all', default: 2048 * MiB, errno: 'EFBIG', bytes: true },
  pictureSize: { what: 'pixels on a side of a picture', default: 8192, errno: 'EINVAL' },
  yamlSize: { what: 'size of a rig or profile file', default: 256 * 1024, errno: 'EFBIG', bytes: true },
  yamlDepth: { what: 'levels of nesting in a file', default: 32, errno: 'EINVAL' },
  yamlAliases: { what: 'YAML aliases in a file', default: 1024, errno: 'EINVAL' },
  graphSize: { what: 'entities in a media graph', default: 256, errno: 'ENOSPC' },
  traceLength: { what: 'calls that a rig remembers', default: 256, errno: 'ENOBUFS' },
} as const satisfies Record<string, LimitRow>;

export type LimitName = keyof typeof limitTable;
export type Limits = Readonly<Record<LimitName, number>>;

export const limitNames = Object.keys(limitTable) as LimitName[];

export const defaultLimits = Object.fromEntries(limitNames.map((name) => [name, limitTable[name].default])) as Limits;

export function limitFlag(name: LimitName): string {
  return `--max-${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Throws the limit's errno, with the reason `LIMIT`, if `amount` is past it. */
export function checkLimit(limits: Limits, name: LimitName, amount: number): void {
  if (amount > limits[name]) throw limitError(limits, name);
}

/** `more` goes on from the sentence that names the limit. */
export function limitError(limits: Limits, name: LimitName, more = ''): ErrnoError {
  const { errno, what } = limitTable[name];
  const message = `the limit on ${what} is ${amountOf(name, limits[name])} (${limitFlag(name)})${more}`;
  return new ErrnoError(errno, message, { reason: 'LIMIT' });
}

export function amountOf(name: LimitName, amount: number): string {
  return `${amount}${'bytes' in limitTable[name] ? ' bytes' : ''}`;
}

/** How much of a limited thing is in use. What a quota takes, its parent takes too. */
export class Quota {
  used = 0;

  constructor(
    private readonly limits: Limits,
    private readonly name: LimitName,
    private readonly parent?: Allowance,
  ) {}

  /** Takes all of `amount` or throws. */
  take(amount = 1): void {
    checkLimit(this.limits, this.name, this.used + amount);
    this.parent?.take(amount);
    this.used += amount;
  }

  give(amount = 1): void {
    this.used -= amount;
    this.parent?.give(amount);
  }
}
