import { useState } from 'preact/hooks';
import { FaultList } from '../components/fault-list.js';
import { TraceTable } from '../components/trace-table.js';
import { DeviceCard } from './device.js';
import { RigContext, type ShownRig } from './rig-context.js';
import { ask, NoAnswer, type DeviceView, type TraceView } from './server.js';
import type { History } from './watch.js';

/** Longer than the server waits for a node. */
const PATIENCE_MS = 10_000;

interface Props extends Pick<ShownRig, 'isStale' | 'uploadLimit'> {
  readonly history: History;
  readonly refresh: () => Promise<void>;
}

export function RigPanel({ history, isStale, uploadLimit, refresh }: Props) {
  const { instance, startId, rig, hasEnded, calls, samples } = history;
  const { id, creator, clock, seconds, devices } = rig;
  const change: ShownRig['change'] = async (route, args, options) => {
    if (isStale) throw new Error('Nothing was sent, since the server does not answer.');
    try {
      await ask(route, { rig: id, ...args }, { method: 'POST', patienceMs: PATIENCE_MS, ...options });
    } catch (error) {
      throw error instanceof NoAnswer ? new Error(`${error.message}. The change may still happen.`) : error;
    } finally {
      await refresh();
    }
  };
  return (
    <RigContext.Provider value={{ id, isStale, samples, uploadLimit, change }}>
      <main class={isStale ? 'stale' : undefined}>
        <p class="note">
          Rig {id} on {instance}
          {creator && `, made by ${creator}`}, with the {clock} clock
          {clock === 'manual' && ` at ${seconds.toFixed(3)} s`}
        </p>
        {hasEnded ? (
          <Remains id={id} devices={devices} />
        ) : devices.length === 0 ? (
          <p class="card">This rig has no devices.</p>
        ) : (
          devices.map((device) => <DeviceCard key={`${startId} ${device.name}`} device={device} />)
        )}
        <Trace key="trace" calls={calls} />
      </main>
    </RigContext.Provider>
  );
}

function Remains({ id, devices }: { readonly id: number; readonly devices: readonly DeviceView[] }) {
  const faults = devices.flatMap(({ name, faults }) => faults.map((fault) => ({ ...fault, device: name })));
  return (
    <div class="card padded">
      <p role="status">
        <b>Rig {id} has ended.</b> Its trace stays here until you choose another rig.
      </p>
      {faults.length > 0 && <h3>Its faults, when last seen</h3>}
      <FaultList faults={faults} after={({ device }) => <span class="note">on {device}</span>} />
    </div>
  );
}

function Trace({ calls }: { readonly calls: readonly TraceView[] }) {
  const [paused, setPaused] = useState<readonly TraceView[]>();
  return (
    <TraceTable entries={paused ?? calls}>
      <button onClick={(event) => event.detail < 2 && setPaused(paused ? undefined : calls)}>
        {paused ? 'Resume' : 'Pause'}
      </button>
    </TraceTable>
  );
}
