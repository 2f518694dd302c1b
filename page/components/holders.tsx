import type { ComponentChildren } from 'preact';
import type { HandleView, LockView, QueueView } from '../../src/server/http/page/view.js';
import { handleName } from './words.js';

interface HoldersProps {
  readonly handles: readonly HandleView[];
  readonly locks: readonly LockView[];
}

/** Who has a node open, and who holds its locks. */
export function Holders({ handles, locks }: HoldersProps) {
  return (
    <div class="holders">
      <h3>Handles</h3>
      {handles.length === 0 ? (
        <p class="note">Nobody has it open.</p>
      ) : (
        <table>
          <thead>
            <tr>
              <th scope="col">Handle</th>
              <th scope="col">Priority</th>
              <th scope="col">In call</th>
            </tr>
          </thead>
          <tbody>
            {handles.map(({ id, label, priority, calls }) => (
              <tr key={id}>
                <td>{handleName(id, label)}</td>
                <td>{priority || '–'}</td>
                <td>{calls.join(', ') || '–'}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {locks.length > 0 && (
        <>
          <h3>Locks</h3>
          <ul class="locks">
            {locks.map((lock) => (
              <li class={lock.held ? 'tag queued' : 'tag'}>{`${lock.name}: ${stateOf(lock)}`}</li>
            ))}
          </ul>
        </>
      )}
    </div>
  );
}

interface QueueProps {
  readonly queue: Pick<QueueView, 'type' | 'format' | 'owner' | 'failure' | 'buffers'>;
  /** What follows the buffers. */
  readonly children?: ComponentChildren;
}

/** A queue's format and owner, and where each of its buffers is. */
export function Queue({ queue: { type, format, owner, failure, buffers }, children }: QueueProps) {
  return (
    <div>
      <h3>Queue</h3>
      <p>{[type, format, owner ? `owned by ${handleName(owner)}` : 'no owner'].filter(Boolean).join(' · ')}</p>
      {failure && <p class="error">Failed: {failure}</p>}
      {buffers.length > 0 && (
        <ul class="buffers" aria-label="Buffers">
          {buffers.map(({ index, state }) => (
            <li key={index} class={`tag ${state}`}>{`${index} ${state}`}</li>
          ))}
        </ul>
      )}
      {children}
    </div>
  );
}

function stateOf({ held, handle, call, waiting }: LockView): string {
  if (!held) return 'free';
  const holder = handle ? `held by ${handleName(handle)} in ${call}` : 'held by the device';
  return waiting > 0 ? `${holder}, ${waiting} waiting` : holder;
}
