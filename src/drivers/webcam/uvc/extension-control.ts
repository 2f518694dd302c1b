import { ErrnoError, UvcQuery } from '../../../driver-kit/index.js';
import { capacityOf, type ControlSettings } from './settings.js';

/** The bits of GET_INFO's answer. */
const Info = { GET: 1, SET: 2, AUTO_UPDATE: 8 } as const;

type Value = bigint | number | readonly number[];

/** One control of an extension unit, as the camera has it: bytes that mean something only to its maker. */
export class ExtensionControl {
  readonly size: number;
  readonly canGet: boolean;
  readonly canSet: boolean;
  /** Whether the camera may change it, so that the driver cannot remember it. */
  readonly updatesItself: boolean;
  private written: Buffer | undefined;

  /** `charge` takes memory for a value that has to be kept. */
  constructor(
    private readonly settings: ControlSettings,
    private readonly charge: (bytes: number) => void,
  ) {
    this.size = settings.size;
    this.canGet = !settings.flags.includes('write-only');
    this.canSet = !settings.flags.includes('read-only');
    this.updatesItself = settings.flags.includes('auto-update');
  }

  /** The answer to any request but SET_CUR, in bytes that the caller may keep. */
  get(query: number): Buffer {
    const { min = 0, max = capacityOf(this.settings).highest, step = 1, value } = this.settings;
    const usual = typeof min === 'object' || min > 0 ? min : typeof max === 'number' && max < 0 ? max : 0;
    const initial = this.settings.default ?? usual;
    switch (query) {
      case UvcQuery.GET_LEN:
        return bytesOf(this.size, 2);
      case UvcQuery.GET_INFO:
        return Buffer.of(
          (this.canGet ? Info.GET : 0) | (this.canSet ? Info.SET : 0) | (this.updatesItself ? Info.AUTO_UPDATE : 0),
        );
      case UvcQuery.GET_MIN:
        return bytesOf(min, this.size);
      case UvcQuery.GET_MAX:
        return bytesOf(max, this.size);
      case UvcQuery.GET_RES:
        return bytesOf(step, this.size);
      case UvcQuery.GET_DEF:
        return bytesOf(initial, this.size);
      default:
        return this.written ? Buffer.from(this.written) : bytesOf(value ?? initial, this.size);
    }
  }

  /** The camera's "out of range" is ERANGE, and its "invalid value within range" is EINVAL. */
  set(data: Uint8Array): void {
    const { selector, min, max, step } = this.settings;
    const refuse = (errno: 'ERANGE' | 'EINVAL', why: string) => new ErrnoError(errno, `the control ${selector} ${why}`);
    const unsigned = numberOf(data);
    const value = typeof min === 'number' && min < 0 ? BigInt.asIntN(this.size * 8, unsigned) : unsigned;
    if (typeof min === 'number' && value < min) throw refuse('ERANGE', `takes nothing below ${min}`);
    if (typeof max === 'number' && value > max) throw refuse('ERANGE', `takes nothing above ${max}`);
    if (typeof step === 'number' && step > 1 && typeof min !== 'object' && (value - BigInt(min ?? 0)) % BigInt(step))
      throw refuse('EINVAL', `goes in steps of ${step}`);
    if (!this.written) this.charge(this.size);
    (this.written ??= Buffer.alloc(this.size)).set(data);
  }
}

/** Little-endian, and unsigned. */
export function numberOf(bytes: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);
}

/** A number as little-endian bytes, or a list followed by zeros. */
export function bytesOf(value: Value, size: number): Buffer {
  if (typeof value === 'object') return Buffer.concat([Buffer.from(value)], size);
  const digits = BigInt.asUintN(size * 8, BigInt(value)).toString(16);
  return Buffer.from(digits.padStart(size * 2, '0'), 'hex').reverse();
}
