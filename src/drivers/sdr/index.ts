import {
  Capability,
  captureQueue,
  defineDriver,
  frequencySchema,
  inBand,
  QueuePart,
  queueSetup,
  queueShape,
  SoftwareRadio,
  z,
  type Band,
} from '../../driver-kit/index.js';
import { receive } from './samples.js';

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
    const radio: SoftwareRadio = new SoftwareRadio({
      formats: ['CU08', 'CS08', 'CU16', 'CS14'],
      samplesPerBuffer: SAMPLES_PER_BUFFER,
      adc: { bands: RATES, frequency: settings.sampleRate },
      rf: { bands: FREQUENCIES, frequency: settings.frequency },
      checkIdle: () => queue.checkIdle(),
    });
    const { options, nodeLock, capabilities } = queueSetup(device, settings);
    const queue = captureQueue(
      device,
      {
        format: () => radio.format,
        interval: () => radio.interval,
        frame({ picture, light }) {
          const values = receive(
            { ...settings, centre: radio.rf.frequency, rate: radio.adc.frequency },
            picture,
            SAMPLES_PER_BUFFER,
          );
          if (light !== 1) values.forEach((value, index) => (values[index] = value * light));
          return [[radio.encode(values)]];
        },
      },
      options,
    );

    device.addNode({
      kind: 'swradio',
      capabilities: Capability.SDR_CAPTURE | Capability.TUNER | capabilities,
      lock: nodeLock,
      parts: [radio, new QueuePart(queue)],
    });
  },
});
