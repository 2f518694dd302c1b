import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { TraceView } from '../../src/server/http/page/view.js';
import { handleName } from './words.js';

export interface TraceCall extends TraceView {
  /** It has yet to end. */
  readonly waiting?: boolean;
}

/** A row that is no call, such as an unplug. */
export interface TraceNote {
  readonly key: string;
  /** The number of the last call before it. */
  readonly afterCall: number;
  readonly seconds: number;
  readonly device: string;
  /** What stands in place of a call's name. */
  readonly name: string;
  readonly text: string;
  /** It stays when only failures are shown. */
  readonly isTrouble: boolean;
}

/** A call's number, or a note's key. Each new object brings its row into view, even if a filter hid it. */
export interface TraceSelection {
  readonly row: number | string;
}

interface Props<Call> {
  /** Oldest first. */
  readonly entries: readonly Call[];
  /** Oldest first. */
  readonly notes?: readonly TraceNote[];
  /** Default: newest first. */
  readonly oldestFirst?: boolean;
  readonly selection?: TraceSelection | undefined;
  /** With this, a click on a call selects it, and on the selected one selects none. */
  readonly onSelect?: (selection: TraceSelection | undefined) => void;
  /** What the selected call shows under its row. */
  readonly details?: (call: Call) => ComponentChildren;
  /** More tools, beside the filter. */
  readonly children?: ComponentChildren;
}

interface Row<Call> {
  readonly key: number | string;
  readonly order: number;
  readonly call?: Call;
  readonly isTrouble: boolean;
  /** The filter searches these too, so that it finds what is on screen and nothing else. */
  readonly cells: Record<'time' | 'place' | 'handle' | 'name' | 'argument' | 'outcome', string>;
}

/** A card of calls, with a filter and a switch for failures only. */
export function TraceTable<Call extends TraceCall>(props: Props<Call>) {
  const { entries, notes, oldestFirst = false, selection, onSelect, details, children } = props;
  const [filter, setFilter] = useState('');
  const [failuresOnly, setFailuresOnly] = useState(false);
  const list = useRef<HTMLOListElement>(null);
  const all = useMemo(() => {
    const rows = [...entries.map(rowOfCall), ...(notes ?? []).map(rowOfNote<Call>)].sort((a, b) => a.order - b.order);
    return oldestFirst ? rows : rows.reverse();
  }, [entries, notes, oldestFirst]);
  const rows = useMemo(() => {
    const matches = matcher(filter);
    const isWanted = ({ isTrouble, cells }: Row<Call>): boolean =>
      (isTrouble || !failuresOnly) && matches(Object.values(cells).join(' '));
    return all.filter((row) => row.key === selection?.row || isWanted(row));
  }, [all, filter, failuresOnly, selection]);
  useLayoutEffect(() => reveal(list.current), [selection]);

  return (
    <section class="card" id="trace" aria-label="Trace" tabIndex={-1}>
      <header>
        <h2>Trace</h2>
        <div class="tools">
          <input
            type="search"
            placeholder="Filter"
            aria-label="Filter the trace"
            onInput={(event) => {
              setFilter(event.currentTarget.value);
              onSelect?.(undefined);
            }}
          />
          <label class="switch">
            <input type="checkbox" onChange={(event) => setFailuresOnly(event.currentTarget.checked)} />
            Failures only
          </label>
          {children}
        </div>
      </header>
      {rows.length > 0 ? (
        <ol class="trace" ref={list} tabIndex={0} aria-label={`Calls, ${oldestFirst ? 'oldest' : 'newest'} first`}>
          {rows.map((row) => {
            const isSelected = row.key === selection?.row;
            const toggle = onSelect && row.call && (() => onSelect(isSelected ? undefined : { row: row.key }));
            return (
              <Line key={row.key} row={row} isSelected={isSelected} toggle={toggle}>
                {isSelected && row.call && details?.(row.call)}
              </Line>
            );
          })}
        </ol>
      ) : (
        <p class="note empty">{all.length > 0 ? 'No call matches.' : 'No calls.'}</p>
      )}
    </section>
  );
}

interface LineProps {
  readonly row: Row<TraceCall>;
  readonly isSelected: boolean;
  readonly toggle: (() => void) | undefined;
  readonly children: ComponentChildren;
}

function Line({ row: { call, isTrouble, cells }, isSelected, toggle, children }: LineProps) {
  const hasFailed = Boolean(call?.errno) && !call?.routine;
  const kind = hasFailed ? 'failed' : call ? call.waiting && 'waiting' : `event${isTrouble ? ' trouble' : ''}`;
  return (
    <li class={kind || undefined} aria-current={isSelected || undefined}>
      <span class="note">{cells.time}</span> <span>{cells.place}</span> <span>{cells.handle}</span>{' '}
      {toggle ? (
        // Tab goes from one failure to the next, and not through hundreds of calls.
        <button class="call" aria-expanded={isSelected} tabIndex={isTrouble ? 0 : -1} onClick={toggle}>
          {cells.name}
        </button>
      ) : (
        <b>{cells.name}</b>
      )}{' '}
      <span>
        <span class="note">{cells.argument}</span> <span class={hasFailed ? 'error' : undefined}>{cells.outcome}</span>
      </span>
      {children && <div class="details">{children}</div>}
    </li>
  );
}

function rowOfCall<Call extends TraceCall>(call: Call): Row<Call> {
  const { number, seconds, path, handle, label, argument, result, errno, error, routine, waiting, fault } = call;
  const said = (text: string): string => (text === '{}' ? '' : text);
  const outcome = waiting ? 'still waiting' : errno ? `${errno}: ${error}` : said(result) || 'ok';
  const cause = fault && !error.endsWith(`fault ${fault}`) ? ` (fault ${fault})` : '';
  return {
    key: number,
    order: number,
    call,
    isTrouble: (errno !== '' && !routine) || Boolean(waiting) || Boolean(fault),
    cells: {
      time: seconds.toFixed(3),
      place: path,
      handle: handle ? handleName(handle, label) : label,
      name: call.call,
      argument: said(argument),
      outcome: `→ ${outcome}${cause}`,
    },
  };
}

function rowOfNote<Call>({ key, afterCall, seconds, device, name, text, isTrouble }: TraceNote): Row<Call> {
  const cells = { time: seconds.toFixed(3), place: device, handle: '', name, argument: '', outcome: text };
  return { key, order: afterCall + 0.5, isTrouble, cells };
}

/** Scrolls the list, and not the page, to the selected row, with the rows that led to it above. */
function reveal(list: HTMLElement | null): void {
  const row = list?.querySelector('[aria-current]')?.getBoundingClientRect();
  if (!list || !row) return;
  const { top, bottom, height } = list.getBoundingClientRect();
  if (row.top < top || row.bottom > bottom) list.scrollTop += row.top - top - Math.max((height - row.height) / 2, 0);
}

/** A row must have every word, in any order and any case. `#3` is handle 3, and not handle 36. */
function matcher(filter: string): (text: string) => boolean {
  const words = filter.toLowerCase().match(/\S+/g) ?? [];
  const has = (text: string, word: string): boolean =>
    /^#\d+$/.test(word) ? (text.match(/#\d+/g)?.includes(word) ?? false) : text.includes(word);
  return (text) => words.every((word) => has(text.toLowerCase(), word));
}
