import { Queue } from '../components/holders.js';
import { counted, handleName } from '../components/words.js';
import { Holdings } from './call-details.js';
import { lasting, moment, type ReportView, type StoryView } from './view.js';

/** With more than this many, only those that had a failure start open. */
const FEW = 4;

/** Every handle, open or closed, with what it has held. */
export function Stories({ stories }: { readonly stories: readonly StoryView[] }) {
  const busy = stories.filter(({ spans }) => spans.length > 0);
  return (
    <section class="card" aria-label="Handles">
      <header>
        <h2>Handles</h2>
      </header>
      {stories.length === 0 && <p class="note empty">Nothing has been opened.</p>}
      {stories.map((story) => (
        <Story
          key={story.id}
          story={story}
          isOpen={story.failures > 0 || (busy.length <= FEW && busy.includes(story))}
        />
      ))}
    </section>
  );
}

function Story({ story, isOpen }: { readonly story: StoryView; readonly isOpen: boolean }) {
  const { id, label, path, priority, opened, closed, calls, failures, frameCount, locks, spans, lastQueues } = story;
  const during = (from: number, until: number | undefined): string =>
    until === undefined ? `from ${moment(from)} on` : `${from.toFixed(3)} to ${moment(until)}`;
  const counts = [counted(calls, 'call'), frameCount > 0 && counted(frameCount, 'frame')];
  return (
    <details open={isOpen}>
      <summary>
        <code>{handleName(id, label)}</code> <span>{path}</span>{' '}
        <span class={closed === undefined ? 'tag good' : 'tag'}>{closed === undefined ? 'open' : 'closed'}</span>{' '}
        {failures > 0 && <span class="tag bad">{counted(failures, 'failure')}</span>}{' '}
        <span class="note">{counts.filter(Boolean).join(' · ')}</span>
      </summary>
      <div class="columns">
        <div>
          <h3>Held</h3>
          <dl>
            <dt>{priority ? `the node, at ${priority} priority` : 'the node'}</dt>
            <dd>{during(opened, closed)}</dd>
            {spans.map(({ kind, text, from, until }) => (
              <>
                <dt>{kind === 'stream' ? `a stream ${text && `of ${text}`}` : text}</dt>
                <dd>{during(from, until)}</dd>
              </>
            ))}
            {locks.map(({ name, calls: taken, waited }) => (
              <>
                <dt>the {name} lock</dt>
                <dd>{`in ${counted(taken, 'call')}${waited > 0 ? `, after ${lasting(waited)} in line` : ''}`}</dd>
              </>
            ))}
          </dl>
        </div>
        {lastQueues.map((queue) => (
          <Queue queue={queue}>
            <small>As it was when the handle last let go. A dequeued buffer was with the program.</small>
          </Queue>
        ))}
      </div>
    </details>
  );
}

/** The devices, and who had their nodes when the report was made. */
export function Nodes({ view: { devices, nodes } }: { readonly view: ReportView }) {
  return (
    <section class="card" aria-label="At the end">
      <header>
        <h2>At the end</h2>
      </header>
      <ul class="padded devices">
        {devices.map(({ name, plugged, summary }) => (
          <li key={name}>
            <b>{name}</b> <span class={plugged ? 'tag good' : 'tag bad'}>{plugged ? 'plugged' : 'unplugged'}</span>{' '}
            <span class="note">{summary}</span>
          </li>
        ))}
        {nodes.length === 0 && <li class="note">No node was open.</li>}
      </ul>
      {nodes.map((node) => (
        <details open={nodes.length <= FEW}>
          <summary>
            <code>{node.path}</code> {!node.registered && <span class="tag bad">unplugged</span>}
          </summary>
          <Holdings holders={node} />
        </details>
      ))}
    </section>
  );
}
