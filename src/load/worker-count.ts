import { availableParallelism, totalmem } from 'node:os';
import { cgroupLimits, type CgroupLimits } from '../base/cgroups.js';
import { secondsOf } from '../base/units.js';
import { isLocal } from '../protocol/address.js';
import type { LoadPlan, StreamPlan } from './plan.js';

/** The main thread, with the report. */
const PROCESS_BYTES = 128 * 2 ** 20;
/** A busy worker: its heap, and the frames that wait for its garbage collector. */
const WORKER_BYTES = 128 * 2 ** 20;
/** What one worker reads in a second with time to spare, so that its own queue does not show as latency. */
const WORKER_PIXELS = 250e6;
const WORKER_FRAMES = 5000;
/** A JPEG frame has about this many times fewer bytes than a raw one. */
const JPEG_RATIO = 10;

type Work = Pick<LoadPlan, 'address' | 'streams' | 'unpaced' | 'ioctl' | 'checkStamps'>;

/** As many workers as the streams can keep busy, within the CPUs and the memory that the process may use. */
export function workerCount(work: Work, { cpus, memory } = resources()): number {
  const isTireless = work.unpaced || work.ioctl !== undefined || work.checkStamps;
  const wanted = work.streams.reduce((sum, stream) => sum + (isTireless ? 1 : shareOfWorker(stream)), 0);
  // A server on this machine needs a core too, and its half of the memory.
  const [freeCpus, freeMemory] = isLocal(work.address) ? [cpus - 1, memory / 2] : [cpus, memory];
  const fitting = Math.floor((freeMemory - PROCESS_BYTES) / WORKER_BYTES);
  return Math.max(Math.min(Math.ceil(wanted), Math.ceil(freeCpus), fitting), 1);
}

/** A stream that leaves its size or its rate to the device is taken for 720p, or for 30 frames a second. */
function shareOfWorker({ request: { width = 1280, height = 720, interval, pixelFormat } }: StreamPlan): number {
  const fps = interval ? 1 / secondsOf(interval) : 30;
  const pixels = (width * height) / (/^(MJPG|JPEG)$/i.test(pixelFormat ?? '') ? JPEG_RATIO : 1);
  return Math.min(fps * Math.max(pixels / WORKER_PIXELS, 1 / WORKER_FRAMES), 1);
}

function resources(): CgroupLimits {
  const { cpus, memory } = cgroupLimits();
  return { cpus: Math.min(cpus, availableParallelism()), memory: Math.min(memory, totalmem()) };
}
