// Frames from a camera on a manual clock.
import { BufferFlag } from '../../dist/index.js';
import { outcome } from './server.js';

/** Dequeues and requeues every buffer that is done. */
export async function drain(camera) {
  const frames = [];
  for (let buffer; (buffer = await outcome(camera.dequeueBuffer({ nonblocking: true }))) !== 'EAGAIN';) {
    if (typeof buffer === 'string') throw Object.assign(new Error(buffer), { errno: buffer, frames });
    const data = await camera.readBuffer({ index: buffer.index, length: buffer.planes[0].bytesUsed });
    frames.push({
      sequence: buffer.sequence,
      time: buffer.timestampNs,
      error: (buffer.flags & BufferFlag.ERROR) !== 0,
      data,
    });
    await camera.queueBuffer(buffer.index);
  }
  return frames;
}

/** The frames of a stream that lasts this long, of which there can be up to 32. */
export async function record(rig, camera, duration, settings) {
  await camera.start({ width: 160, height: 120, buffers: 32, ...settings });
  await rig.advance(duration);
  return drain(camera).finally(() => camera.stop());
}

export async function collect(iterable) {
  const all = [];
  for await (const item of iterable) all.push(item);
  return all;
}

export const sequences = (frames) => frames.map(({ sequence }) => sequence);

/** The mean luma of a YUYV frame. */
export const luma = ({ data }) =>
  data.reduce((sum, byte, index) => (index % 2 ? sum : sum + byte), 0) / (data.length / 2);
