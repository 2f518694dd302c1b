import type { ComponentChildren } from 'preact';
import type { FaultView } from '../../src/server/http/page/view.js';
import { counted } from './words.js';

interface Props<Fault> {
  readonly faults: readonly Fault[];
  /** What ends each row, such as a button. */
  readonly after?: (fault: Fault) => ComponentChildren;
}

/** Faults with their ids, and how often each has struck. */
export function FaultList<Fault extends FaultView>({ faults, after }: Props<Fault>) {
  if (faults.length === 0) return null;
  return (
    <ul class="fault-list" aria-label="Faults">
      {faults.map((each) => (
        <li key={each.id}>
          <span class="tag">fault {each.id}</span> <code>{each.fault}</code>{' '}
          <span class="note">{`${counted(each.hits, 'hit')}${each.spent ? ', spent' : ''}`}</span> {after?.(each)}
        </li>
      ))}
    </ul>
  );
}
