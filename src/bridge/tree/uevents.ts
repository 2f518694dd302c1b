// The uevents that Linux sends as devices come and go, in its order.
import { kobjectOf, MEDIA_BUS, PLATFORM_BUS, SOUND_CLASS } from './devices.js';
import type { Hardware, Kobject } from './kobject.js';

export const ACTIONS = ['add', 'remove', 'change', 'move', 'online', 'offline', 'bind', 'unbind'] as const;

export interface Uevent {
  readonly action: (typeof ACTIONS)[number];
  readonly object: Kobject;
}

/** Precondition: no device has been replugged between the two. */
export function ueventsBetween(before: readonly Hardware[], after: readonly Hardware[]): Uevent[] {
  const [old, present] = [before.map(kobjectOf), after.map(kobjectOf)];
  return [
    ...without(old.flatMap(departure), present.flatMap(departure)),
    ...without(present.flatMap(arrival), old.flatMap(arrival)),
  ].filter(({ object }) => object.subsystem !== SOUND_CLASS);
}

/** A driver makes its children in its probe, and is bound once that returns. */
function arrival(object: Kobject): Uevent[] {
  const bind: Uevent[] = object.driver?.isBound ? [{ action: 'bind', object }] : [];
  return [{ action: 'add', object }, ...(object.children ?? []).flatMap(arrival), ...bind];
}

function departure(object: Kobject): Uevent[] {
  const unbind: Uevent[] = object.driver?.isBound ? [{ action: 'unbind', object }] : [];
  // vivid, vimc and vim2m unregister their media device first, and uvcvideo last.
  const goesFirst = (child: Kobject) => Number(object.subsystem === PLATFORM_BUS && child.subsystem === MEDIA_BUS);
  const children = (object.children ?? []).toSorted((a, b) => goesFirst(b) - goesFirst(a));
  return [...children.flatMap(departure), ...unbind, { action: 'remove', object }];
}

function without(events: Uevent[], others: Uevent[]): Uevent[] {
  const keyOf = ({ action, object }: Uevent) => `${action}@${object.folder}`;
  const keys = new Set(others.map(keyOf));
  return events.filter((event) => !keys.has(keyOf(event)));
}
