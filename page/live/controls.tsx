import { useRef, useState } from 'preact/hooks';
import { ActionButton, Problem, useAction, type Action } from './action.js';
import { useRig } from './rig-context.js';
import { pause, type ControlView } from './server.js';

/** A range of more steps than this is typed, since a slider could not hit a value. */
const MAX_STEPS = 100_000;
/** A slider that is moving sends a value this often, and skips those between. */
const SLIDER_MS = 250;

type Send = (control: ControlView, value: string) => Promise<void>;

export function ControlList({ path, controls }: { readonly path: string; readonly controls: readonly ControlView[] }) {
  const { change } = useRig();
  // Values go out in the order that they were chosen, since one control can lock another.
  const last = useRef<Promise<unknown>>(Promise.resolve());
  const send: Send = (control, value) => {
    const args = { node: path, id: control.id, ...(isSlider(control) && { more: 1 }) };
    const sent = last.current.then(() => change('control', args, { body: value }));
    last.current = sent.catch(() => undefined);
    return sent;
  };
  return (
    <div class="controls" role="group" aria-label={`Controls of ${path}`}>
      {controls.map((control) =>
        control.type === 'class' ? (
          <h3 key={control.id}>{control.name}</h3>
        ) : (
          <Control key={control.id} control={control} send={send} />
        ),
      )}
    </div>
  );
}

function Control({ control, send }: { readonly control: ControlView; readonly send: Send }) {
  const { name, type, flags, problem } = control;
  const action = useAction();
  /** What the user has chosen and the device does not have yet. Updates leave it alone. */
  const [draft, setDraft] = useState<string>();
  const unsent = useRef<string | undefined>(undefined);
  const sentAt = useRef(-Infinity);

  const set = (value: string): void => {
    setDraft(value);
    unsent.current = value;
    // If a run is under way, it takes the value.
    void action.run(async () => {
      let failure: Error | undefined;
      let sent: string | undefined;
      while (unsent.current !== undefined) {
        if (isSlider(control)) await pause(sentAt.current + SLIDER_MS - performance.now());
        [sent, unsent.current, sentAt.current] = [unsent.current, undefined, performance.now()];
        failure = await send(control, sent).then(
          () => undefined,
          (error: Error) => error,
        );
      }
      // Typed text that was refused stays, to be corrected.
      if (!failure || !isTyped(control)) setDraft((now) => (now === sent ? undefined : now));
      if (failure) throw failure;
    });
  };
  const dismiss = (): void => {
    setDraft(undefined);
    action.dismiss();
  };

  const notes = flags.filter((flag) => type !== 'button' || flag !== 'write-only');
  return (
    <div>
      <label class="control">
        <span>
          {name} {notes.length > 0 && <small>{notes.join(', ')}</small>}
        </span>
        <Field control={control} value={draft ?? control.value} action={action} edit={setDraft} set={set} />
      </label>
      {problem && <p class="error">It cannot be read: {problem}</p>}
      <Problem of={{ ...action, dismiss }} />
    </div>
  );
}

interface FieldProps {
  readonly control: ControlView;
  readonly value: string;
  readonly action: Action;
  /** Takes text that is not finished, or nothing to show the device's value again. */
  readonly edit: (value: string | undefined) => void;
  readonly set: (value: string) => void;
}

function Field({ control, value, action, edit, set }: FieldProps) {
  const { name, type, min, max, step, flags, menu } = control;
  const own = { 'aria-label': name, disabled: flags.includes('read-only') || flags.includes('grabbed') };
  const common = { ...own, ...action.aria };
  if (type === 'compound') return <code class="note">{value}</code>;
  if (type === 'button') {
    return (
      <ActionButton {...own} action={action} onPress={() => action.isBusy || set('0')}>
        Press
      </ActionButton>
    );
  }
  if (type === 'boolean') {
    const toggle = (isOn: boolean): void => set(isOn ? '1' : '0');
    return (
      <input
        {...common}
        type="checkbox"
        checked={value !== '0'}
        onChange={(event) => toggle(event.currentTarget.checked)}
      />
    );
  }
  if (isMenu(control)) {
    return (
      <select {...common} value={value} onChange={(event) => set(event.currentTarget.value)}>
        {menu.map((item) => (
          <option key={item.value} value={item.value}>
            {item.name}
          </option>
        ))}
      </select>
    );
  }
  if (isSlider(control)) {
    return (
      <span class="slider">
        <input
          {...common}
          type="range"
          min={min}
          max={max}
          step={step}
          value={value}
          onInput={(event) => set(event.currentTarget.value)}
        />
        <code>{value}</code>
      </span>
    );
  }
  return (
    <input
      {...common}
      type="text"
      spellcheck={false}
      value={value}
      onInput={(event) => edit(event.currentTarget.value)}
      onChange={(event) => set(event.currentTarget.value)}
      onBlur={() => value === control.value && edit(undefined)}
    />
  );
}

function isSlider({ type, min, max, step }: ControlView): boolean {
  return type === 'integer' && (Number(max) - Number(min)) / Number(step) <= MAX_STEPS;
}

function isMenu({ type }: ControlView): boolean {
  return type === 'menu' || type === 'integer-menu';
}

function isTyped(control: ControlView): boolean {
  return !isSlider(control) && !isMenu(control) && control.type !== 'boolean' && control.type !== 'button';
}
