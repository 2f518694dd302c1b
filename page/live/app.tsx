import { useEffect } from 'preact/hooks';
import { jumpTo, type Address } from './address.js';
import { DeviceList, RigList } from './navigation.js';
import { RigPanel } from './rig.js';
import type { Knowledge } from './watch.js';

interface Props {
  readonly known: Knowledge;
  readonly address: Address;
  readonly refresh: () => Promise<void>;
}

export function App({ known: { latest, history, outage }, address, refresh }: Props) {
  const place = history?.rig.id === address.rig ? address.place : undefined;
  useEffect(() => {
    if (place) jumpTo(place);
  }, [address.rig, place]);
  return (
    <>
      <header class="top">
        <h1>v4l2d</h1>
        {latest && <RigList rigs={latest.lab.rigs} chosen={latest.id} />}
      </header>
      <div class="bar">
        {history && !history.hasEnded && <DeviceList rig={history.rig} />}
        {outage && (
          <p class="outage" role="alert">
            {outage}. Trying again.{latest && ' What you see is out of date.'}
          </p>
        )}
      </div>
      {latest && history && (
        <RigPanel
          key={history.rig.id}
          history={history}
          isStale={outage !== undefined}
          uploadLimit={latest.lab.uploadLimit}
          refresh={refresh}
        />
      )}
      {latest && !history && (
        <main>
          <p class="card">There is no rig {latest.id}. Choose another.</p>
        </main>
      )}
    </>
  );
}
