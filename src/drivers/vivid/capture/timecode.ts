/** V4L2_TC_TYPE_25FPS and V4L2_TC_TYPE_30FPS. */
const TIMECODE_TYPES = { 25: 2, 30: 3 };

/** struct v4l2_timecode. */
export function timecode(sequence: number, rate: 25 | 30): Buffer {
  const seconds = Math.floor(sequence / rate);
  const bytes = Buffer.alloc(16);
  bytes.writeUInt32LE(TIMECODE_TYPES[rate]);
  bytes.set([sequence % rate, seconds % 60, Math.floor(seconds / 60) % 60, Math.floor(seconds / 3600) % 24], 8);
  return bytes;
}
