import { h, type Child, type Shape } from './dom.js';
import type { TraceView } from './server.js';

const MAX_ENTRIES = 200;

/** A rig's latest calls, newest first. */
export class TraceLog {
  private entries: readonly TraceView[] = [];
  private paused: readonly TraceView[] | undefined;
  private filter = '';

  constructor(private readonly redraw: () => void) {}

  get newest(): number {
    return this.entries[0]?.number ?? 0;
  }

  add(entries: readonly TraceView[]): void {
    this.entries = [...entries.toReversed(), ...this.entries].slice(0, MAX_ENTRIES);
  }

  card(): Child {
    const input = ({ value }: HTMLInputElement): void => {
      this.filter = value.trim().toLowerCase();
      this.redraw();
    };
    const click = (): void => {
      this.paused = this.paused ? undefined : this.entries;
      this.redraw();
    };
    const rows = (this.paused ?? this.entries)
      .filter((entry) => Object.values(entry).join(' ').toLowerCase().includes(this.filter))
      .map(row);
    return h(
      'section.card',
      { key: 'trace', 'aria-label': 'Trace' },
      h(
        'header',
        {},
        h('h2', {}, 'Trace'),
        h(
          'div.row',
          {},
          h('input', { type: 'search', placeholder: 'Filter', 'aria-label': 'Filter the trace', on: { input } }),
          h('button', { on: { click } }, this.paused ? 'Resume' : 'Pause'),
        ),
      ),
      rows.length > 0
        ? h('ol.trace', { tabindex: 0, 'aria-label': 'Calls, newest first' }, rows)
        : h('p.note.empty', {}, this.filter ? 'No call matches.' : 'No calls yet.'),
    );
  }
}

function row({ number, seconds, path, handle, label, call, argument, result, errno, error }: TraceView): Shape {
  const said = (text: string): string => (text === '{}' ? '' : text);
  return h(
    'li',
    { key: number },
    h('span.note', {}, seconds.toFixed(3)),
    h('span', {}, path),
    h('span', {}, `#${handle} ${label}`),
    h('b', {}, call),
    h(
      'span.detail',
      {},
      h('span.note', {}, `${said(argument)} `),
      errno ? h('span.error', {}, `→ ${errno}: ${error}`) : `→ ${said(result) || 'ok'}`,
    ),
  );
}
