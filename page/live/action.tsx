/** Whatever changes a rig happens once, and if it is refused, the reason stands beside the field that asked. */
import type { ComponentChildren } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { messageOf } from './server.js';

export interface Action {
  readonly isBusy: boolean;
  /** Why the last run failed, or empty. */
  readonly problem: string;
  /** Of the element that shows the problem. */
  readonly id: string;
  /** For the field that it is about. */
  readonly aria: { 'aria-invalid'?: true; 'aria-describedby'?: string };
  /** Resolves to whether it worked. While one run is under way, another does nothing. */
  readonly run: (work: () => Promise<void>) => Promise<boolean>;
  readonly dismiss: () => void;
}

export function useAction(): Action {
  const id = useId();
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState('');
  // State changes only at the next render, and two presses can come before that.
  const isRunning = useRef(false);
  const run = async (work: () => Promise<void>): Promise<boolean> => {
    if (isRunning.current) return false;
    isRunning.current = true;
    setBusy(true);
    const failure = await work().then(() => '', messageOf);
    isRunning.current = false;
    setBusy(false);
    setProblem(failure);
    return failure === '';
  };
  const aria = problem ? ({ 'aria-invalid': true, 'aria-describedby': id } as const) : {};
  return { isBusy, problem, id, aria, run, dismiss: () => setProblem('') };
}

/** Put it right after the field, so that it covers nothing and Dismiss is the next stop for Tab. */
export function Problem({ of: { id, problem, dismiss } }: { readonly of: Pick<Action, 'id' | 'problem' | 'dismiss'> }) {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    // Not if the user has moved on while the server thought.
    if (box.current?.parentElement?.contains(document.activeElement)) box.current.scrollIntoView({ block: 'nearest' });
  }, [problem]);
  if (!problem) return null;
  const close = (): void => {
    const stops = [...(box.current?.parentElement?.querySelectorAll<HTMLElement>('[aria-describedby]') ?? [])];
    stops.find((stop) => stop.getAttribute('aria-describedby') === id)?.focus();
    dismiss();
  };
  return (
    <div class="problem" ref={box}>
      <p id={id} role="alert">
        {problem}
      </p>
      <button type="button" onClick={close}>
        Dismiss
      </button>
    </div>
  );
}

interface ButtonProps {
  readonly action: Action;
  readonly onPress: () => unknown;
  readonly children: ComponentChildren;
  readonly 'aria-label'?: string;
  readonly title?: string;
  readonly disabled?: boolean;
}

/**
 * A double click or a held key is one press, since the second would undo the first, or meet whatever has taken the
 * button's place. While busy it is not disabled, which would take its focus.
 */
export function ActionButton({ action, onPress, ...rest }: ButtonProps) {
  return (
    <button
      type="button"
      aria-disabled={action.isBusy}
      aria-describedby={action.aria['aria-describedby']}
      onClick={(event) => void (event.detail < 2 && onPress())}
      onKeyDown={(event) => event.key === 'Enter' && event.repeat && event.preventDefault()}
      {...rest}
    />
  );
}
