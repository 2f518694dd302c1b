import type { ComponentChildren } from 'preact';
import { counted } from '../components/words.js';
import { jumpTo, linkTo, placeOf } from './address.js';
import type { LabView, RigView } from './server.js';

export function RigList({ rigs, chosen }: { readonly rigs: LabView['rigs']; readonly chosen: number }) {
  return (
    <nav class="rigs" aria-label="Rigs">
      {rigs.map(({ id, name, creator, devices }) => (
        <a key={id} href={linkTo(id)} aria-current={id === chosen ? 'page' : undefined}>
          {name || 'rig'} <small>{[`#${id}`, creator, counted(devices, 'device')].filter(Boolean).join(' · ')}</small>
        </a>
      ))}
    </nav>
  );
}

export function DeviceList({ rig: { id, devices } }: { readonly rig: RigView }) {
  return (
    <nav class="devices" aria-label="Devices">
      {devices.map(({ name, plugged, nodes, faults }) => (
        <Jump key={name} rig={id} place={placeOf(name)}>
          {name} <small>{plugged ? nodes.find((node) => node.hasPicture)?.path : 'unplugged'}</small>{' '}
          {faults.length > 0 && <span class="tag bad">{counted(faults.length, 'fault')}</span>}
        </Jump>
      ))}
      <Jump rig={id} place="trace">
        Trace
      </Jump>
    </nav>
  );
}

/** It jumps by itself, since the address may already be its own. */
function Jump({ rig, place, children }: { rig: number; place: string; children: ComponentChildren }) {
  return (
    <a href={linkTo(rig, place)} onClick={() => jumpTo(place)}>
      {children}
    </a>
  );
}
