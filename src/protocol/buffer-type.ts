import { BufferType } from '../gen/v4l2d/v1/common.js';
import { Capability } from '../uapi/videodev.js';

/** The capabilities that give a node a stream of each type. */
const capabilitiesFor: Partial<Record<BufferType, number>> = {
  [BufferType.VIDEO_CAPTURE]: Capability.VIDEO_CAPTURE | Capability.VIDEO_M2M,
  [BufferType.VIDEO_OUTPUT]: Capability.VIDEO_OUTPUT | Capability.VIDEO_M2M,
  [BufferType.VIDEO_CAPTURE_MPLANE]: Capability.VIDEO_CAPTURE_MPLANE | Capability.VIDEO_M2M_MPLANE,
  [BufferType.VIDEO_OUTPUT_MPLANE]: Capability.VIDEO_OUTPUT_MPLANE | Capability.VIDEO_M2M_MPLANE,
  [BufferType.VBI_CAPTURE]: Capability.VBI_CAPTURE,
  [BufferType.VBI_OUTPUT]: Capability.VBI_OUTPUT,
  [BufferType.SLICED_VBI_CAPTURE]: Capability.SLICED_VBI_CAPTURE,
  [BufferType.SLICED_VBI_OUTPUT]: Capability.SLICED_VBI_OUTPUT,
  [BufferType.SDR_CAPTURE]: Capability.SDR_CAPTURE,
  [BufferType.SDR_OUTPUT]: Capability.SDR_OUTPUT,
  [BufferType.META_CAPTURE]: Capability.META_CAPTURE,
  [BufferType.META_OUTPUT]: Capability.META_OUTPUT,
};

const outputTypes: readonly BufferType[] = [
  BufferType.VIDEO_OUTPUT,
  BufferType.VIDEO_OUTPUT_MPLANE,
  BufferType.VIDEO_OUTPUT_OVERLAY,
  BufferType.VBI_OUTPUT,
  BufferType.SLICED_VBI_OUTPUT,
  BufferType.SDR_OUTPUT,
  BufferType.META_OUTPUT,
];

export function hasStream(capabilities: number, type: BufferType): boolean {
  return (capabilities & (capabilitiesFor[type] ?? 0)) !== 0;
}

/** The streams of a node with these device_caps, in the order of their numbers. */
export function streamTypes(capabilities: number): BufferType[] {
  return Object.keys(capabilitiesFor)
    .map(Number)
    .filter((type) => hasStream(capabilities, type));
}

export function isOutput(type: BufferType): boolean {
  return outputTypes.includes(type);
}

export function isMultiplanar(type: BufferType): boolean {
  return type === BufferType.VIDEO_CAPTURE_MPLANE || type === BufferType.VIDEO_OUTPUT_MPLANE;
}

export function isVideo(type: BufferType): boolean {
  return type === BufferType.VIDEO_CAPTURE || type === BufferType.VIDEO_OUTPUT || isMultiplanar(type);
}

export function singlePlanar(type: BufferType): BufferType {
  if (!isMultiplanar(type)) return type;
  return isOutput(type) ? BufferType.VIDEO_OUTPUT : BufferType.VIDEO_CAPTURE;
}

export function typeName(type: BufferType): string {
  return BufferType[type] ?? String(type);
}
