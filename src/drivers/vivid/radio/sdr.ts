import { Capability, ControlSet, Field, QueuePart, SoftwareRadio } from '../../../driver-kit/index.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { VividCid } from '../controls.js';

const SAMPLES_PER_BUFFER = 1 << 14;
/** In hertz. */
const TONE = 1000;
const RATES = [
  { rangeLow: 300_000, rangeHigh: 300_000 },
  { rangeLow: 900_001, rangeHigh: 2_800_000 },
  { rangeLow: 3_200_000, rangeHigh: 3_200_000 },
];

/** A software radio that finds a tone in FM, wherever it is tuned. */
export function sdrNode(chassis: Chassis): NodePlan {
  const deviation = { id: VividCid.FM_DEVIATION, name: 'FM Deviation', min: 100, max: 200_000, default: 75_000 };
  const controls = new ControlSet([deviation], { include: chassis.streamingSets });
  const radio: SoftwareRadio = new SoftwareRadio({
    formats: ['CU08', 'CS08'],
    samplesPerBuffer: SAMPLES_PER_BUFFER,
    adc: { bands: RATES, frequency: 300_000 },
    rf: { bands: [{ rangeLow: 50e6, rangeHigh: 2e9 }], frequency: 50e6 },
    checkIdle: () => queue.checkIdle(),
  });
  const queue = chassis.streams.capture(
    {
      format: () => radio.format,
      interval: () => radio.interval,
      frame({ picture, light }, buffer) {
        const swing = controls.get(deviation.id).value / TONE;
        const values = new Float32Array(2 * SAMPLES_PER_BUFFER);
        for (let index = 0; index < SAMPLES_PER_BUFFER; index++) {
          const phase =
            swing * Math.sin((2 * Math.PI * TONE * (picture * SAMPLES_PER_BUFFER + index)) / radio.adc.frequency);
          values[2 * index] = light * Math.cos(phase);
          values[2 * index + 1] = light * Math.sin(phase);
        }
        buffer.field = Field.ANY;
        return [[radio.encode(values)]];
      },
    },
    { minBuffers: 8, maxBuffers: 1024 },
  );
  const { ENUM_FREQ_BANDS } = radio.operations;
  // Linux's vivid takes either type here, and answers with the tuner's own.
  const operations: typeof radio.operations = {
    ENUM_FREQ_BANDS:
      ENUM_FREQ_BANDS &&
      ((argument, call) => ENUM_FREQ_BANDS({ ...argument, type: (argument.tuner ? radio.rf : radio.adc).type }, call)),
  };
  return {
    kind: 'swradio',
    name: 'sdr-cap',
    capabilities: Capability.SDR_CAPTURE | Capability.TUNER,
    parts: [{ operations }, radio, controls, new QueuePart(queue)],
  };
}
