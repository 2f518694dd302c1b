import { ErrnoError } from '../base/errors.js';
import type { Operations } from '../core/operations.js';
import type { NodePart } from '../core/part.js';
import { BufferType, type Fraction } from '../gen/v4l2d/v1/common.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { TunerType } from '../gen/v4l2d/v1/signal.js';
import { TunerCapability } from '../uapi/tuner.js';
import { nearestFrequency, spanOf, type Band } from './bands.js';

interface SampleFormat {
  readonly description: string;
  /** Of one I or Q value. */
  readonly bytes: 1 | 2;
  readonly bits: number;
  readonly signed: boolean;
}

const sampleFormats = {
  CU08: { description: 'Complex U8', bytes: 1, bits: 8, signed: false },
  CS08: { description: 'Complex S8', bytes: 1, bits: 8, signed: true },
  CU16: { description: 'Complex U16LE', bytes: 2, bits: 16, signed: false },
  CS14: { description: 'Complex S14LE', bytes: 2, bits: 14, signed: true },
} as const satisfies Record<string, SampleFormat>;

type Fourcc = keyof typeof sampleFormats;

/** Its bands, and where it is now, in hertz. */
interface Dial {
  readonly bands: readonly Band[];
  frequency: number;
}

export interface SoftwareRadioOptions {
  /** The first is the default. */
  readonly formats: readonly [Fourcc, ...Fourcc[]];
  readonly samplesPerBuffer: number;
  /** The sample rate, and the frequency that is received. */
  readonly adc: Dial;
  readonly rf: Dial;
  /** Throws if the format may not change now. */
  checkIdle(): void;
}

/** The formats and tuners of a software radio: tuner 0 is the sample rate, and tuner 1 the frequency. */
export class SoftwareRadio implements NodePart {
  readonly operations: Operations;
  readonly adc;
  readonly rf;
  private fourcc: Fourcc;

  constructor(private readonly options: SoftwareRadioOptions) {
    this.adc = { ...options.adc, name: 'ADC', type: TunerType.SDR };
    this.rf = { ...options.rf, name: 'RF', type: TunerType.RF };
    this.fourcc = options.formats[0];
    this.operations = { ...this.formatOperations(), ...this.tunerOperations() };
  }

  get format(): Format {
    return this.formatOf(this.fourcc);
  }

  get interval(): Fraction {
    return { numerator: this.options.samplesPerBuffer, denominator: this.adc.frequency };
  }

  /** The bytes of I and Q values from -1 to 1, in the current format. */
  encode(values: Float32Array): Uint8Array {
    return quantize(values, sampleFormats[this.fourcc]);
  }

  private formatOf(dataFormat: Fourcc): Format {
    const bufferSize = this.options.samplesPerBuffer * 2 * sampleFormats[dataFormat].bytes;
    return { type: BufferType.SDR_CAPTURE, sdr: { dataFormat, bufferSize } };
  }

  private formatOperations(): Operations {
    const { formats } = this.options;
    const listed = (format: Format | undefined) =>
      formats.find((each) => each === format?.sdr?.dataFormat) ?? formats[0];
    return {
      ENUM_FMT({ index }) {
        const pixelFormat = formats[index];
        if (!pixelFormat) throw new ErrnoError('EINVAL', `there is no format ${index}`);
        return { pixelFormat, description: sampleFormats[pixelFormat].description };
      },
      G_FMT: () => ({ format: this.format }),
      TRY_FMT: ({ format }) => ({ format: this.formatOf(listed(format)) }),
      S_FMT: ({ format }) => {
        this.options.checkIdle();
        this.fourcc = listed(format);
        return { format: this.format };
      },
    };
  }

  private tunerOperations(): Operations {
    const capability = TunerCapability.ONE_HZ;
    const tunerAt = (index: number, type?: TunerType) => {
      const tuner = [this.adc, this.rf][index];
      if (!tuner || (type ?? tuner.type) !== tuner.type)
        throw new ErrnoError('EINVAL', 'tuner 0 has the type SDR, tuner 1 has the type RF, and there are no others');
      return tuner;
    };
    return {
      G_TUNER({ index }) {
        const { name, type, bands } = tunerAt(index);
        return { tuner: { name, type, capability, ...spanOf(bands) } };
      },
      S_TUNER: ({ index }) => void tunerAt(index),
      G_FREQUENCY({ tuner }) {
        const { type, frequency } = tunerAt(tuner);
        return { type, frequency };
      },
      S_FREQUENCY(requested) {
        const tuner = tunerAt(requested.tuner, requested.type);
        tuner.frequency = nearestFrequency(tuner.bands, requested.frequency);
      },
      ENUM_FREQ_BANDS({ tuner, type, index }) {
        const band = tunerAt(tuner, type).bands[index];
        if (!band) throw new ErrnoError('EINVAL', `there is no band ${index}`);
        return { ...band, capability };
      },
    };
  }
}

/** What the converter makes of values from -1 to 1. It clips the rest. */
function quantize(values: Float32Array, { bytes, bits, signed }: SampleFormat): Uint8Array {
  const half = 2 ** (bits - 1);
  const mask = 2 ** bits - 1;
  const result = new Uint8Array(values.length * bytes);
  for (let index = 0; index < values.length; index++) {
    const level = Math.min(Math.max(Math.floor((values[index] ?? 0) * half + (signed ? 0.5 : 0)), -half), half - 1);
    const code = (signed ? level : level + half) & mask;
    result[index * bytes] = code;
    if (bytes === 2) result[index * 2 + 1] = code >> 8;
  }
  return result;
}
