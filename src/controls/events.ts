import type { SubscriptionRequest, SubscriptionRules } from '../core/events.js';
import type { Handle } from '../core/handle.js';
import { ControlChange, controlTypes } from '../uapi/controls.js';
import { EventType, SubscriptionFlag } from '../uapi/videodev.js';
import type { Control, Watcher } from './control.js';
import { low32 } from './values.js';

/** A handle has one waiting event for each control, with the newest state and all changes since it last looked. */
export function controlEventRules(control: Control, { flags }: SubscriptionRequest, handle: Handle): SubscriptionRules {
  const watcher: Watcher = (changes, origin) => {
    if (origin === handle && !(flags & SubscriptionFlag.ALLOW_FEEDBACK)) return;
    const { range } = control;
    const value = control.has('has-payload') ? 0n : control.current;
    handle.events.queue({
      type: EventType.CTRL,
      id: control.id,
      control: {
        changes,
        type: controlTypes[control.type],
        value: typeof value === 'bigint' ? value : 0n,
        flags: control.flags,
        minimum: low32(range.min),
        maximum: low32(range.max),
        step: low32(range.step),
        defaultValue: low32(range.default),
      },
    });
  };
  return {
    added() {
      control.watchers.add(watcher);
      if (!(flags & SubscriptionFlag.SEND_INITIAL) || control.type === 'class') return;
      watcher(ControlChange.FLAGS | (control.has('write-only') ? 0 : ControlChange.VALUE));
    },
    removed: () => control.watchers.delete(watcher),
    merge(lost, next) {
      if (next.control) next.control.changes |= lost.control?.changes ?? 0;
    },
  };
}
