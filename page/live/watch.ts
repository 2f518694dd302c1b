import { withCalls } from './calls.js';
import { withSample, type Samples } from './rates.js';
import { ask, messageOf, type LabView, type RigView, type TraceView } from './server.js';

const PATIENCE_MS = 3000;

/** What has been gathered of one rig of one server. It outlasts the rig. */
export interface History {
  readonly instance: string;
  readonly startId: string;
  /** As it last was. */
  readonly rig: RigView;
  readonly hasEnded: boolean;
  /** Oldest first. */
  readonly calls: readonly TraceView[];
  readonly samples: Samples;
}

export interface Knowledge {
  /** The id of the rig that was last asked for, and the answer. */
  readonly latest?: { readonly id: number; readonly lab: LabView };
  /** Of that rig, unless it was never seen. */
  readonly history?: History | undefined;
  /** Why the last question failed. All else is then out of date. */
  readonly outage?: string;
}

/** Asks the server for its state, and gathers the answers. */
export class Watch {
  private known: Knowledge = {};
  private running = Promise.resolve();
  private waiting: Promise<void> | undefined;

  constructor(
    private readonly chosenRig: () => number,
    private readonly changed: (known: Knowledge) => void,
  ) {}

  /**
   * Resolves when what is known is newer than this call. Questions go one at a time, so that an old answer never
   * replaces a newer one, and all who wait share the next.
   */
  refresh(): Promise<void> {
    return (this.waiting ??= this.running =
      this.running.then(async () => {
        this.waiting = undefined;
        this.known = await this.load().catch((error: unknown) => ({ ...this.known, outage: messageOf(error) }));
        this.changed(this.known);
      }));
  }

  private async load(): Promise<Knowledge> {
    const id = this.chosenRig();
    let old = this.known.history?.rig.id === id ? this.known.history : undefined;
    let lab = await stateOf(id, old?.calls.at(-1)?.number ?? 0);
    // A server that has started again uses the same ids for other rigs.
    if (old && lab.rig && lab.startId !== old.startId) [old, lab] = [undefined, await stateOf(id, 0)];
    return { latest: { id, lab }, history: gathered(old, lab) };
  }
}

async function stateOf(rig: number, after: number): Promise<LabView> {
  const { content } = await ask('state', { rig, after }, { patienceMs: PATIENCE_MS });
  return JSON.parse(await content.text()) as LabView;
}

function gathered(old: History | undefined, { instance, startId, rig, lastCalls = [] }: LabView): History | undefined {
  if (!rig)
    return old && { ...old, hasEnded: true, calls: withCalls(old.calls, startId === old.startId ? lastCalls : []) };
  const samples = withSample(old?.samples ?? new Map(), rig);
  return { instance, startId, rig, hasEnded: false, calls: withCalls(old?.calls ?? [], rig.trace), samples };
}
