import { h, table, type Child } from './dom.js';
import type { Rates } from './rates.js';
import type { NodeView, QueueView } from './server.js';

export function queuePanel(queue: QueueView, rates: Rates): Child {
  const { key, type, format, owner, failure, buffers } = queue;
  const chips = buffers.map(({ index, state }) => h('li', { key: index, class: `tag ${state}` }, `${index} ${state}`));
  return h(
    'div',
    { key },
    h('h3', {}, 'Queue'),
    h('p', {}, [type, format, owner ? `owned by #${owner}` : 'no owner'].filter(Boolean).join(' · ')),
    failure && h('p.error', {}, `Failed: ${failure}`),
    chips.length > 0 && h('ul.buffers', { 'aria-label': 'Buffers' }, chips),
    rates.plots(queue),
  );
}

/** Who has the node open, and who holds its locks. */
export function holders({ handles, locks }: NodeView): Child {
  const rows = handles.map(({ id, label, priority, calls }) =>
    h(
      'tr',
      { key: id },
      [`#${id} ${label}`, priority || '–', calls.join(', ') || '–'].map((cell) => h('td', {}, cell)),
    ),
  );
  const states = locks.map(({ name, held, handle, call, waiting }) => {
    const holder = handle ? `held by #${handle} in ${call}` : 'held by the device';
    const state = held ? `${holder}${waiting > 0 ? `, ${waiting} waiting` : ''}` : 'free';
    return h('li', { class: held ? 'tag queued' : 'tag' }, `${name}: ${state}`);
  });
  return [
    h('h3', {}, 'Handles'),
    rows.length > 0 ? table(['Handle', 'Priority', 'In call'], rows) : h('p.note', {}, 'Nobody has it open.'),
    states.length > 0 && [h('h3', {}, 'Locks'), h('ul.locks', {}, states)],
  ];
}
