import { EntityFlag, EntityFunction, PadFlag, type EntityOptions } from '../../driver-kit/index.js';
import type { EntitySpec, SourceSpec, SubdevSpec } from './schema.js';

const functions: Record<EntitySpec['kind'], number> = {
  sensor: EntityFunction.CAM_SENSOR,
  decoder: EntityFunction.ATV_DECODER,
  hdmi: EntityFunction.DV_DECODER,
  tuner: EntityFunction.TUNER,
  generator: EntityFunction.VID_IF_BRIDGE,
  bridge: EntityFunction.VID_IF_BRIDGE,
  crossbar: EntityFunction.VID_MUX,
  scaler: EntityFunction.PROC_VIDEO_SCALER,
  isp: EntityFunction.PROC_VIDEO_ISP,
  flash: EntityFunction.FLASH,
  lens: EntityFunction.LENS,
  connector: EntityFunction.CONN_COMPOSITE,
  engine: EntityFunction.PROC_VIDEO_PIXEL_FORMATTER,
  capture: EntityFunction.IO_V4L,
  output: EntityFunction.IO_V4L,
  metadata: EntityFunction.IO_V4L,
  statistics: EntityFunction.IO_V4L,
  parameters: EntityFunction.IO_V4L,
};

const padFlags = {
  sink: PadFlag.SINK,
  source: PadFlag.SOURCE,
  'must-connect': PadFlag.MUST_CONNECT,
  internal: PadFlag.INTERNAL,
};

/** Whether it is a sub-device whose pads may have formats. */
export function hasFormats(spec: EntitySpec): spec is SubdevSpec {
  return !['lens', 'connector', 'engine'].includes(spec.kind) && !isVideoNode(spec);
}

/** Whether pictures start in it. */
export function isSource(spec: EntitySpec): spec is SourceSpec {
  return 'codes' in spec;
}

export function isVideoNode({ kind }: EntitySpec): boolean {
  return functions[kind] === EntityFunction.IO_V4L;
}

/** MEDIA_PAD_FL_* of each pad. */
export function padsOf(spec: EntitySpec): number[] {
  if (spec.kind === 'lens') return [];
  const sends = spec.kind === 'output' || spec.kind === 'parameters' || spec.kind === 'connector';
  const pads = spec.pads ?? [{ flags: [sends ? 'source' : 'sink'] as const }];
  return pads.map(({ flags }) => [...flags].reduce((all, flag) => all | padFlags[flag], 0));
}

export function entityOptions(spec: EntitySpec): EntityOptions {
  const { id, name, kind } = spec;
  const flags = (spec.default ? EntityFlag.DEFAULT : 0) | (kind === 'connector' ? EntityFlag.CONNECTOR : 0);
  return { id, name, flags, function: functions[kind], pads: padsOf(spec) };
}
