import { ErrnoError } from '../base/errors.js';
import { TunerType } from '../gen/v4l2d/v1/signal.js';
import { listStandards, standardTiming } from '../uapi/standards.js';
import { Modulation, TunerCapability } from '../uapi/tuner.js';
import { Capability, InputType, OUTPUT_TYPE_ANALOG } from '../uapi/videodev.js';
import type { DeviceNode } from './node.js';
import type { Operations } from './operations.js';

/** What Linux's core does around a driver's input, standard and tuner handlers. */
export function signalRules(node: DeviceNode, driver: Operations): Operations {
  return {
    ...(node.capabilities & Capability.IO_MC ? { ...singleInput(node.name), ...singleOutput(node.name) } : {}),
    ...standardRules(node, driver),
    ...tunerRules(node, driver),
  };
}

/** The input ioctls of a node that has just one. */
export function singleInput(name: string): Operations {
  return {
    ENUMINPUT({ index }) {
      checkOnly('input', index);
      return { input: { index, name, type: InputType.CAMERA } };
    },
    G_INPUT: () => ({ index: 0 }),
    S_INPUT: ({ index }) => checkOnly('input', index),
  };
}

/** The output ioctls of a node that has just one. */
export function singleOutput(name: string): Operations {
  return {
    ENUMOUTPUT({ index }) {
      checkOnly('output', index);
      return { output: { index, name, type: OUTPUT_TYPE_ANALOG } };
    },
    G_OUTPUT: () => ({ index: 0 }),
    S_OUTPUT: ({ index }) => checkOnly('output', index),
  };
}

/** EINVAL for any index but 0. */
export function checkOnly(what: string, index: number): void {
  if (index !== 0) throw new ErrnoError('EINVAL', `there is no ${what} ${index}`);
}

function standardRules({ options: { standards } }: DeviceNode, { S_STD }: Operations): Operations {
  if (!standards || !S_STD) return {};
  return {
    ENUMSTD({ index }) {
      const supported = standards();
      if (supported === 0n) throw new ErrnoError('ENODATA', 'the current input has no TV standards');
      const entry = listStandards(supported)[index];
      if (!entry) throw new ErrnoError('EINVAL', `there is no standard ${index}`);
      return { name: entry[0], id: entry[1], ...standardTiming(entry[1]) };
    },
    S_STD({ id }, call) {
      const supported = standards();
      if (supported !== 0n && (id & supported) === 0n) throw new ErrnoError('EINVAL', 'the standard is not supported');
      return S_STD({ id: id & supported }, call);
    },
  };
}

function tunerRules(node: DeviceNode, driver: Operations): Operations {
  const { G_TUNER, G_MODULATOR, G_FREQUENCY, S_FREQUENCY, S_HW_FREQ_SEEK, ENUM_FREQ_BANDS } = driver;
  const sdr = node.kind === 'swradio';
  const own = sdr ? TunerType.SDR : node.kind === 'radio' ? TunerType.RADIO : TunerType.ANALOG_TV;
  const checkType = (type: TunerType): void => {
    if (type !== own && !(sdr && type === TunerType.RF))
      throw new ErrnoError('EINVAL', `the node has no tuner of type ${type}`);
  };
  const completed = <T extends { capability?: number | undefined }>(
    found: T | undefined,
    { index }: { index: number },
  ) => ({
    type: own,
    ...found,
    index,
    capability: (found?.capability ?? 0) | TunerCapability.FREQ_BANDS,
  });
  return {
    G_TUNER:
      G_TUNER && (async (argument, call) => ({ tuner: completed((await G_TUNER(argument, call)).tuner, argument) })),
    G_MODULATOR:
      G_MODULATOR &&
      (async (argument, call) => ({ modulator: completed((await G_MODULATOR(argument, call)).modulator, argument) })),
    G_FREQUENCY: G_FREQUENCY && (async (argument, call) => ({ type: own, ...(await G_FREQUENCY(argument, call)) })),
    S_FREQUENCY:
      S_FREQUENCY &&
      ((argument, call) => {
        checkType(argument.type);
        return S_FREQUENCY(argument, call);
      }),
    S_HW_FREQ_SEEK:
      S_HW_FREQ_SEEK &&
      ((argument, call) => {
        if (sdr) throw new ErrnoError('EINVAL', 'a software radio cannot seek');
        checkType(argument.type);
        return S_HW_FREQ_SEEK(argument, call);
      }),
    ENUM_FREQ_BANDS:
      (ENUM_FREQ_BANDS ?? G_TUNER ?? G_MODULATOR) &&
      (async (argument, call) => {
        checkType(argument.type);
        if (ENUM_FREQ_BANDS) {
          const band = await ENUM_FREQ_BANDS(argument, call);
          return { ...band, capability: (band.capability ?? 0) | TunerCapability.FREQ_BANDS };
        }
        checkOnly('band', argument.index);
        const which = { index: argument.tuner };
        const tuner = (await G_TUNER?.(which, call))?.tuner ?? (await G_MODULATOR?.(which, call))?.modulator ?? {};
        return {
          capability: (tuner.capability ?? 0) | TunerCapability.FREQ_BANDS,
          rangeLow: tuner.rangeLow,
          rangeHigh: tuner.rangeHigh,
          modulation: own === TunerType.RADIO ? Modulation.FM : Modulation.VSB,
        };
      }),
  };
}
