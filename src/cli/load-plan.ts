import { intervalOf } from '../client/camera.js';
import { Client } from '../client/client.js';
import type { Rig } from '../client/rig.js';
import type { CaptureRequest } from '../gen/v4l2d/v1/capture.js';
import type { LoadPlan } from '../load/plan.js';
import { workerCount } from '../load/worker-count.js';
import { isLocal } from '../protocol/address.js';
import { isOutput, isVideo, streamTypes } from '../protocol/buffer-type.js';
import type { IoctlName } from '../protocol/ioctls.js';
import { isProfilePath } from '../protocol/rig-paths.js';
import { readingFile, UsageError } from './failure.js';
import type { Target, TargetOptions } from './target.js';

export interface LoadOptions extends TargetOptions {
  node?: string[];
  size?: { width: number; height: number };
  format?: string;
  fps?: string;
  buffers?: number;
  duration: number;
  ramp: number;
  slow: number;
  slowDelay: number;
  churn?: number;
  ioctl?: IoctlName;
  checkStamps?: true;
  workers?: number;
  streamsPerConnection: number;
  clocks: LoadPlan['clocks'];
}

type Source = Pick<CaptureRequest, 'path' | 'rig'> | Pick<CaptureRequest, 'profile' | 'unpaced' | 'stamp'>;

/** True if the streams go to the nodes of a rig that exists. Otherwise each gets a device of its own. */
export function usesNodes({ rig, rigToken, node, profile }: LoadOptions): boolean {
  return rig !== undefined || node !== undefined || (Boolean(rigToken) && !profile);
}

/** How many of the first streams sleep after each frame. A caller of ioctls never does. */
export function slowReaders({ slow, slowDelay, ioctl }: LoadOptions): number {
  return slowDelay > 0 && !ioctl ? slow : 0;
}

/** The nodes of a rig that give pictures, or those that the options name. */
export async function pictureNodes(rig: Rig, options: LoadOptions): Promise<string[]> {
  const nodes = options.node ? [] : (await rig.devices()).flatMap((device) => device.nodes);
  const cameras = nodes.filter(({ capabilities }) =>
    streamTypes(capabilities).some((type) => isVideo(type) && !isOutput(type)),
  );
  return options.node ?? cameras.map(({ path }) => path);
}

/** Runs `use` on the plan for `count` streams, with any rig that they need. */
export async function withPlan<T>(
  target: Target,
  options: LoadOptions,
  count: number,
  use: (plan: LoadPlan) => Promise<T>,
): Promise<T> {
  const { profile: profiles = ['webcam'], checkStamps: stamp = false, ioctl } = options;
  const unpaced = options.fps === '0';
  const profileOf = (index: number): string => profiles[index % profiles.length] ?? '';
  if (usesNodes(options)) return use(await planOnRig(target, target.rig, options, count));
  if (!ioctl && !profiles.some(isProfilePath)) {
    return use(
      planOf(
        target,
        options,
        Array.from({ length: count }, (_, index) => ({ profile: profileOf(index), unpaced, stamp })),
      ),
    );
  }
  const devices = Array.from({ length: count }, (_, index) => ({ profile: profileOf(index), stamp, debug: 0 }));
  const client = new Client(target.address, target.clientOptions);
  try {
    const rig = await readingFile(() =>
      client.createRig(
        { clock: unpaced ? 'unpaced' : 'realtime', devices },
        { fileName: '--profile', program: 'v4l2d load' },
      ),
    );
    return await planOnRig(target, rig, options, count)
      .then(use)
      .finally(() => rig.delete());
  } finally {
    client.close();
  }
}

async function planOnRig(target: Target, rig: Rig, options: LoadOptions, count: number): Promise<LoadPlan> {
  const paths = await pictureNodes(rig, options);
  if (paths.length < (options.ioctl ? 1 : count)) {
    throw new UsageError(
      `${count} streams need as many cameras, and there are ${paths.length}: a node streams to one reader`,
    );
  }
  const sources = Array.from({ length: count }, (_, index) => ({
    path: paths[index % paths.length] ?? '',
    rig: rig.token,
  }));
  return { ...planOf(target, options, sources), address: rig.address };
}

function planOf({ address, clientOptions }: Target, options: LoadOptions, sources: readonly Source[]): LoadPlan {
  const { size, format: pixelFormat, fps, buffers, ramp, slowDelay, clocks } = options;
  const unpaced = fps === '0';
  const settings = { ...size, pixelFormat, buffers, interval: unpaced ? undefined : intervalOf(fps) };
  const plan: Omit<LoadPlan, 'workers'> = {
    address,
    clientOptions,
    streams: sources.map((source, index) => ({
      index,
      request: { ...settings, ...source },
      startMs: (ramp * index) / sources.length,
      pauseMs: index < slowReaders(options) ? slowDelay : 0,
    })),
    durationMs: options.duration,
    streamsPerConnection: options.streamsPerConnection || 1,
    churnMs: options.churn,
    ioctl: options.ioctl,
    checkStamps: options.checkStamps ?? false,
    unpaced,
    clocks: clocks === 'auto' && !isLocal(address) ? 'estimated' : clocks,
  };
  return { ...plan, workers: options.workers || workerCount(plan) };
}
