// What `run` and `env` share: from the options to an environment in which programs find the rig's nodes.
import { messageOf } from '../base/errors.js';
import { Bridge } from '../bridge/bridge.js';
import { serveOtherRigs } from '../bridge/other-rigs.js';
import { canTrace, findSupervisor } from '../bridge/syscalls/build.js';
import type { Interception, Supervision } from '../bridge/syscalls/command.js';
import type { Rig } from '../client/rig.js';
import { warn } from './output.js';
import { childEnvironment, withTarget, type TargetOptions } from './target.js';

export interface BridgedTarget {
  readonly rig: Rig;
  /** The whole environment of a program. */
  readonly env: NodeJS.ProcessEnv;
  /** The bridge's temporary folder. */
  readonly folder: string;
}

export function checkPlatform(subcommand: string): void {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) {
    throw new Error(`${subcommand} needs Linux on x86-64 or arm64; elsewhere, use it in a container`);
  }
}

/**
 * Keeps a bridge to the options' rig while `use` runs. `user` is what a warning calls the programs. `last` runs when
 * their handles have closed, and the rig is still there.
 */
export function withBridge<T>(
  options: TargetOptions,
  user: string,
  use: (target: BridgedTarget) => Promise<T>,
  last?: (rig: Rig) => Promise<void>,
): Promise<T> {
  return withTarget(options, async ({ rig, isOwn, disconnect }) => {
    const bridge = await Bridge.start(rig);
    let stopServing;
    try {
      stopServing = await serveOtherRigs(bridge);
      return await use({ rig, env: await bridge.environment(childEnvironment(options, rig)), folder: bridge.folder });
    } finally {
      await stopServing?.();
      await bridge.close();
      if (!bridge.hasLostServer && isOwn) await warnOfUnstruckFaults(rig);
      if (bridge.hasLostServer) {
        warn(`lost the server at ${rig.address}, so ${user} saw its devices unplugged`);
        // Asking a silent host to delete the rig would only wait.
        disconnect();
      } else if (bridge.transportFailure) warn(`a call of ${user} failed with ENODEV: ${bridge.transportFailure}`);
      await last?.(rig);
    }
  });
}

/** An older server has no such call, and a rig that has been deleted has had its line in the server's log. */
async function warnOfUnstruckFaults({ endpoint, token }: Rig): Promise<void> {
  const summary = await endpoint.lab.getSummary({ rig: token }).catch(() => undefined);
  summary?.warnings.forEach(warn);
}

/** A machine with a prebuilt library and no compiler can still run programs that use glibc. */
export async function supervisionOf(
  way: Interception,
  { env, folder }: BridgedTarget,
): Promise<Supervision | undefined> {
  try {
    const library = env.LD_PRELOAD?.split(':').at(-1) ?? '';
    return { supervisor: await findSupervisor(folder), mode: canTrace ? way : 'libc', folder, library };
  } catch (error) {
    if (way === 'syscalls') throw error;
    if (way === 'auto')
      messageOf(error).split('\n').concat('Only programs that use glibc will see the nodes.').forEach(warn);
    return undefined;
  }
}
