import { useLayoutEffect, useRef } from 'preact/hooks';
import { FaultList } from '../components/fault-list.js';
import { handleName } from '../components/words.js';
import { lasting, moment, type CallView, type ReportView } from './view.js';

interface Props {
  readonly view: ReportView;
  readonly onCall: (number: number) => void;
}

/** The calls that failed, the faults, and what the test said. */
export function Findings({ view: { failure, findings, calls, faults, devices }, onCall }: Props) {
  const found = findings.flatMap(({ call, count }) => {
    const first = calls.find(({ number }) => number === call);
    return first ? { first, count } : [];
  });
  return (
    <section class="card" aria-label="Summary">
      <header>
        <h2>{failure || found.length > 0 ? 'What went wrong' : 'Summary'}</h2>
      </header>
      <div class="padded">
        <h3>Failed calls</h3>
        {found.length === 0 && <p class="note">No call has failed.</p>}
        <ul class="findings">
          {found.map(({ first, count }) => (
            <li key={first.number}>
              <Finding call={first} count={count} onClick={() => onCall(first.number)} />
            </li>
          ))}
        </ul>
        {faults.length > 0 && <h3>Faults</h3>}
        <FaultList
          faults={faults}
          after={({ device, hits, removed }) => (
            <>
              {devices.length !== 1 && <span class="note">on {device}</span>}{' '}
              {removed && <span class="tag">removed</span>} {hits === 0 && <span class="tag queued">never struck</span>}
            </>
          )}
        />
        {failure && <Failure text={failure} />}
      </div>
    </section>
  );
}

function Finding({ call, count, onClick }: { call: CallView; count: number; onClick: () => void }) {
  const { seconds, duration, path, handle, label, errno, error, fault, waiting } = call;
  const facts = [moment(seconds), path, handle ? handleName(handle, label) : label, count > 1 && `${count} times`];
  return (
    <button class={waiting ? 'waiting' : 'failed'} onClick={onClick}>
      <span>
        <b>{call.call}</b>{' '}
        {waiting ? `is still waiting after ${lasting(duration)}` : <span class="error">{`${errno}: ${error}`}</span>}{' '}
        {fault > 0 && !error.endsWith(`fault ${fault}`) && <span class="tag bad">fault {fault}</span>}
      </span>
      <small>{facts.filter(Boolean).join(' · ')}</small>
    </button>
  );
}

function Failure({ text }: { readonly text: string }) {
  const box = useRef<HTMLPreElement>(null);
  // pytest marks the lines of the error with an E, far down. Other runners start with it.
  const start = Math.max(text.search(/^E {3}/m), 0);
  useLayoutEffect(() => {
    const cause = box.current?.querySelector('span');
    if (box.current && cause && start > 0) box.current.scrollTop = cause.offsetTop - box.current.clientHeight / 2;
  }, [start]);
  return (
    <>
      <h3>The failure</h3>
      <pre class="failure" ref={box} tabIndex={0} aria-label="The failure">
        {text.slice(0, start)}
        {text
          .slice(start)
          .split(/^/m)
          .map((line) => (start > 0 && line.startsWith('E  ') ? <span class="error">{line}</span> : line))}
      </pre>
    </>
  );
}
