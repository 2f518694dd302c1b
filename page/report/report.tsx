import { useMemo, useState } from 'preact/hooks';
import { TraceTable, type TraceNote, type TraceSelection } from '../components/trace-table.js';
import { counted } from '../components/words.js';
import { CallDetails } from './call-details.js';
import { Findings } from './findings.js';
import { lastShot, Pictures, type Shot } from './pictures.js';
import { Nodes, Stories } from './stories.js';
import { Timeline } from './timeline.js';
import { lasting, moment, type EventView, type ReportView } from './view.js';

const eventNames: Record<EventView['kind'], string> = {
  plug: 'plug',
  unplug: 'unplug',
  show: 'new picture',
  action: 'action',
  fault: 'fault',
  strike: 'fault struck',
};

/** What went wrong comes first, and then all that led to it. */
export function Report({ view }: { readonly view: ReportView }) {
  const [selection, setSelection] = useState(() => firstSelection(view));
  const [shot, setShot] = useState(() => lastShot(view.handles));
  const notes = useMemo(() => view.events.map(noteOf), [view]);
  const goToRow = (row: TraceSelection['row']): void => {
    setSelection({ row });
    goTo('trace');
  };
  const goToShot = (chosen: Shot): void => {
    setShot(chosen);
    goTo('pictures');
  };
  const facts = [`${lasting(view.seconds)} on the ${view.clock} clock`, new Date(view.madeAt).toLocaleString()];
  return (
    <>
      <header class="top">
        <h1>{view.title}</h1>
        <p class="note">v4l2d report · {facts.join(' · ')}</p>
      </header>
      <main>
        <div class="lead">
          <Findings view={view} onCall={goToRow} />
          <Pictures stories={view.handles} shot={shot} onShot={setShot} />
        </div>
        <Timeline view={view} selected={selection?.row} onRow={goToRow} onShot={goToShot} />
        <TraceTable
          entries={view.calls}
          notes={notes}
          oldestFirst
          selection={selection}
          onSelect={setSelection}
          details={(call) => <CallDetails call={call} view={view} />}
        />
        <Stories stories={view.handles} />
        <Nodes view={view} />
        <Omitted omitted={view.omitted} />
      </main>
    </>
  );
}

function Omitted({ omitted }: Pick<ReportView, 'omitted'>) {
  const parts = Object.entries(omitted).flatMap(([things, count]) =>
    count > 0 ? counted(count, things.slice(0, -1)) : [],
  );
  return (
    <p class="note foot">
      Buffer calls, reads and polls that succeed are listed only if the node&apos;s debug bits ask for them.
      {parts.length > 0 && ` Left out for want of room: ${parts.join(', ')}.`}
    </p>
  );
}

/** The first call that met a fault, or else the last that failed. */
function firstSelection({ findings, calls }: ReportView): TraceSelection | undefined {
  const struck = findings.find((finding) => calls.some(({ number, fault }) => number === finding.call && fault > 0));
  const chosen = struck ?? findings.at(-1);
  return chosen && { row: chosen.call };
}

function noteOf({ number, afterCall, kind, device, text, seconds, until, count }: EventView): TraceNote {
  return {
    ...{ key: `event ${number}`, afterCall, seconds, device, name: eventNames[kind] },
    text: count > 1 ? `${text}, and ${counted(count - 1, 'more time')} until ${moment(until)}` : text,
    isTrouble: kind === 'strike' || kind === 'unplug',
  };
}

function goTo(id: string): void {
  const section = document.getElementById(id);
  section?.scrollIntoView({ block: 'nearest' });
  section?.focus({ preventScroll: true });
}
