import {
  BufferType,
  Capability,
  captureQueue,
  defineDriver,
  ErrnoError,
  frequencySchema,
  inBand,
  nearestFrequency,
  QueuePart,
  queueSetup,
  queueShape,
  spanOf,
  TunerCapability,
  TunerType,
  z,
  type Band,
  type Operations,
} from '../../driver-kit/index.js';
import { quantize, receive, sampleFormats } from './samples.js';

type Fourcc = keyof typeof sampleFormats;

const FOURCCS = Object.keys(sampleFormats) as Fourcc[];
const SAMPLES_PER_BUFFER = 1 << 15;

/** Those of an RTL2832U with an R820T. */
const RATES: readonly Band[] = [
  { rangeLow: 225_001, rangeHigh: 300_000 },
  { rangeLow: 900_001, rangeHigh: 3_200_000 },
];
const FREQUENCIES: readonly Band[] = [{ rangeLow: 24e6, rangeHigh: 1766e6 }];

const within = (bands: readonly Band[]) =>
  frequencySchema.refine(
    (hertz) => bands.some((band) => inBand(band, hertz)),
    `expected ${bands.map(({ rangeLow, rangeHigh }) => `${rangeLow / 1e6}MHz to ${rangeHigh / 1e6}MHz`).join(' or ')}`,
  );

/** A software radio: tuner 0 is the sample rate, and tuner 1 the frequency. */
export const sdr = defineDriver({
  name: 'sdr',
  settings: z.strictObject({
    ...queueShape,
    frequency: within(FREQUENCIES).prefault('100MHz').describe('What it is tuned to at first.'),
    sampleRate: within(RATES).prefault('2.048MHz').describe('The rate at first.'),
    carriers: z
      .array(
        z.strictObject({
          frequency: within(FREQUENCIES),
          level: z.number().min(0).max(1).default(0.25).describe('Its amplitude. 1 is full scale.'),
        }),
      )
      .max(32)
      .default([]),
    noise: z.number().min(0).max(1).default(0.02).describe('The peak of the white noise. 1 is full scale.'),
  }),

  probe({ device }, settings) {
    const adc = { name: 'ADC', type: TunerType.SDR, bands: RATES, frequency: settings.sampleRate };
    const rf = { name: 'RF', type: TunerType.RF, bands: FREQUENCIES, frequency: settings.frequency };
    const tunerAt = (index: number, type?: TunerType) => {
      const tuner = [adc, rf][index];
      if (!tuner || (type ?? tuner.type) !== tuner.type)
        throw new ErrnoError('EINVAL', 'tuner 0 has the type SDR, tuner 1 has the type RF, and there are no others');
      return tuner;
    };
    const listed = (requested: string | undefined): Fourcc => FOURCCS.find((each) => each === requested) ?? 'CU08';
    const formatOf = (dataFormat: Fourcc) => ({
      type: BufferType.SDR_CAPTURE,
      sdr: { dataFormat, bufferSize: SAMPLES_PER_BUFFER * 2 * sampleFormats[dataFormat].bytes },
    });
    let fourcc: Fourcc = 'CU08';

    const { options, nodeLock, capabilities } = queueSetup(device, settings);
    const queue = captureQueue(
      device,
      {
        format: () => formatOf(fourcc),
        interval: () => ({ numerator: SAMPLES_PER_BUFFER, denominator: adc.frequency }),
        frame({ picture, light }) {
          const values = receive(
            { ...settings, centre: rf.frequency, rate: adc.frequency },
            picture,
            SAMPLES_PER_BUFFER,
          );
          if (light !== 1) values.forEach((value, index) => (values[index] = value * light));
          return [[quantize(values, sampleFormats[fourcc])]];
        },
      },
      options,
    );

    const capability = TunerCapability.ONE_HZ;
    const operations: Operations = {
      ENUM_FMT({ index }) {
        const pixelFormat = FOURCCS[index];
        if (!pixelFormat) throw new ErrnoError('EINVAL', `there is no format ${index}`);
        return { pixelFormat, description: sampleFormats[pixelFormat].description };
      },
      G_FMT: () => ({ format: formatOf(fourcc) }),
      TRY_FMT: ({ format }) => ({ format: formatOf(listed(format?.sdr?.dataFormat)) }),
      S_FMT({ format }) {
        queue.checkIdle();
        fourcc = listed(format?.sdr?.dataFormat);
        return { format: formatOf(fourcc) };
      },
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
    device.addNode({
      kind: 'swradio',
      capabilities: Capability.SDR_CAPTURE | Capability.TUNER | capabilities,
      lock: nodeLock,
      parts: [{ operations }, new QueuePart(queue)],
    });
  },
});
