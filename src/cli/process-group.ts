import type { Rig } from '../client/rig.js';
import { rigEnd } from './rig-end.js';

/** The time between SIGTERM and SIGKILL. */
const GRACE_MS = 5000;

/**
 * Ends the process group of `leader` when the rig goes. If this process is killed, the supervisor does that.
 * Call the result once the leader has exited: it kills what is left of the group.
 */
export function endGroupWithRig(leader: number, rig: Rig): () => void {
  const signalGroup = (signal: NodeJS.Signals): void => {
    try {
      process.kill(-leader, signal);
    } catch {
      // The group is empty.
    }
  };
  const exited = new AbortController();
  let grace: NodeJS.Timeout | undefined;
  void rigEnd(rig, exited.signal).then(() => {
    if (exited.signal.aborted) return;
    signalGroup('SIGTERM');
    grace = setTimeout(signalGroup, GRACE_MS, 'SIGKILL');
  });
  return () => {
    exited.abort();
    clearTimeout(grace);
    signalGroup('SIGKILL');
  };
}
