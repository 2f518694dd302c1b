import { Holders, Queue } from '../components/holders.js';
import { counted, handleName } from '../components/words.js';
import { lasting, type CallView, type HoldersView, type ReportView } from './view.js';

/** What a call's row has no room for. */
export function CallDetails({ call, view }: { readonly call: CallView; readonly view: ReportView }) {
  const { duration, waiting, lock, lockWait, lockHolder, routine, holders } = call;
  const fault = view.faults.find(({ id }) => id === call.fault);
  const holder = handleName(lockHolder, view.handles.find(({ id }) => id === lockHolder)?.label);
  const behind = lockHolder > 0 ? `, behind ${holder}` : '';
  const sentences = [
    waiting ? `It has waited for ${lasting(duration)}${behind}.` : `It took ${lasting(duration)}.`,
    lock && !waiting && (lockWait > 0 || behind)
      ? `It stood in line for the ${lock} lock for ${lasting(lockWait)}${behind}.`
      : lock && `It takes the ${lock} lock.`,
    routine && 'Working programs meet this failure all the time.',
  ];
  return (
    <>
      <p>{sentences.filter(Boolean).join(' ')}</p>
      {fault && (
        <p>
          It met fault {fault.id}: <code class="error">{fault.fault}</code>
        </p>
      )}
      {holders && <Holdings holders={holders} />}
    </>
  );
}

/** Who held the handles, locks and buffers of a node. */
export function Holdings({ holders: { handles, more, locks, queues } }: { readonly holders: HoldersView }) {
  return (
    <div class="columns">
      <div>
        <Holders handles={handles} locks={locks} />
        {more > 0 && <p class="note">And {counted(more, 'more handle')}.</p>}
      </div>
      {queues.map((queue) => (
        <Queue queue={queue} />
      ))}
    </div>
  );
}
