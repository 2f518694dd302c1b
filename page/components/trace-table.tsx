import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { TraceView } from '../../src/server/http/page/view.js';
import { handleName } from './words.js';

interface Props {
  /** Oldest first. They are shown newest first. */
  readonly entries: readonly TraceView[];
  /** More tools, beside the filter. */
  readonly children?: ComponentChildren;
}

/** A card of calls, with a filter and a switch for failures only. */
export function TraceTable({ entries, children }: Props) {
  const [filter, setFilter] = useState('');
  const [failuresOnly, setFailuresOnly] = useState(false);
  const rows = useMemo(() => {
    const matches = matcher(filter);
    return entries
      .filter((entry) => (!failuresOnly || entry.errno !== '') && matches(Object.values(cellsOf(entry)).join(' ')))
      .map((entry) => <Row key={entry.number} entry={entry} />)
      .reverse();
  }, [entries, filter, failuresOnly]);
  return (
    <section class="card" id="trace" aria-label="Trace" tabIndex={-1}>
      <header>
        <h2>Trace</h2>
        <div class="tools">
          <input
            type="search"
            placeholder="Filter"
            aria-label="Filter the trace"
            onInput={(event) => setFilter(event.currentTarget.value)}
          />
          <label class="switch">
            <input type="checkbox" onChange={(event) => setFailuresOnly(event.currentTarget.checked)} />
            Failures only
          </label>
          {children}
        </div>
      </header>
      {rows.length > 0 ? (
        <ol class="trace" tabIndex={0} aria-label="Calls, newest first">
          {rows}
        </ol>
      ) : (
        <p class="note empty">{entries.length > 0 ? 'No call matches.' : 'No calls.'}</p>
      )}
    </section>
  );
}

function Row({ entry }: { readonly entry: TraceView }) {
  const { time, path, handle, call, argument, outcome } = cellsOf(entry);
  return (
    <li class={entry.errno ? 'failed' : undefined}>
      <span class="note">{time}</span> <span>{path}</span> <span>{handle}</span> <b>{call}</b>{' '}
      <span>
        <span class="note">{argument}</span> <span class={entry.errno ? 'error' : undefined}>{outcome}</span>
      </span>
    </li>
  );
}

/** The text of a row. The filter searches this too, so that it finds what is on screen and nothing else. */
function cellsOf({ seconds, path, handle, label, call, argument, result, errno, error }: TraceView) {
  const said = (text: string): string => (text === '{}' ? '' : text);
  return {
    time: seconds.toFixed(3),
    path,
    handle: handleName(handle, label),
    call,
    argument: said(argument),
    outcome: errno ? `→ ${errno}: ${error}` : `→ ${said(result) || 'ok'}`,
  };
}

/** A row must have every word, in any order and any case. `#3` is handle 3, and not handle 36. */
function matcher(filter: string): (text: string) => boolean {
  const words = filter.toLowerCase().match(/\S+/g) ?? [];
  const has = (text: string, word: string): boolean =>
    /^#\d+$/.test(word) ? (text.match(/#\d+/g)?.includes(word) ?? false) : text.includes(word);
  return (text) => words.every((word) => has(text.toLowerCase(), word));
}
