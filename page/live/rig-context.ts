import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Samples } from './rates.js';
import type { Arguments, Options } from './server.js';

/** What every part of a rig's panel may need. */
export interface ShownRig {
  readonly id: number;
  /** The server does not answer, so nothing is known to be going on now. */
  readonly isStale: boolean;
  readonly samples: Samples;
  readonly uploadLimit: number;
  /** Changes something in the rig, by POST unless told. It settles once the page shows the outcome. */
  readonly change: (route: string, args: Arguments, options?: Options) => Promise<void>;
}

export const RigContext = createContext<ShownRig | undefined>(undefined);

export function useRig(): ShownRig {
  const rig = useContext(RigContext);
  if (!rig) throw new Error('this component belongs in a rig');
  return rig;
}
