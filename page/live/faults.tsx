import { useId, useState } from 'preact/hooks';
import { FaultList } from '../components/fault-list.js';
import { ActionButton, Problem, useAction } from './action.js';
import { useRig } from './rig-context.js';
import type { DeviceView, FaultView } from './server.js';

const MOST_ROWS = 8;

const presets = {
  'Drop every third frame': '{ frame: drop, every: 3 }',
  Freeze: '{ frame: freeze }',
  'Black frames': '{ frame: black }',
  Stall: '{ stream: stall }',
  'Fail the stream': '{ stream: fail, times: 1 }',
  'Busy at STREAMON': '{ ioctl: STREAMON, errno: EBUSY }',
};

type Inject = (fault: string) => Promise<void>;

export function FaultPanel({ device: { name, faults } }: { readonly device: DeviceView }) {
  const { change } = useRig();
  const inject: Inject = (fault) => change('fault', { device: name }, { body: fault });
  return (
    <div class="faults padded">
      <h3>Faults</h3>
      <div class="row">
        {Object.entries(presets).map(([label, fault]) => (
          <Preset key={label} label={label} fault={fault} inject={inject} />
        ))}
      </div>
      <TypedFault inject={inject} />
      <FaultList faults={faults} after={(fault) => <Remove fault={fault} />} />
    </div>
  );
}

function Preset({ label, fault, inject }: { label: string; fault: string; inject: Inject }) {
  const action = useAction();
  return (
    <>
      <ActionButton action={action} title={fault} onPress={() => action.run(() => inject(fault))}>
        {label}
      </ActionButton>
      <Problem of={action} />
    </>
  );
}

function TypedFault({ inject }: { readonly inject: Inject }) {
  const action = useAction();
  const [text, setText] = useState('');
  const hint = useId();
  const submit = async (fault: string): Promise<void> => {
    const worked = await action.run(async () => {
      if (fault.trim() === '') throw new Error('Type a fault first, such as frame=drop every=3.');
      await inject(fault);
    });
    if (worked) setText((now) => (now === fault ? '' : now));
  };
  const onKey = (event: KeyboardEvent, field: HTMLTextAreaElement): void => {
    if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
    if (!event.ctrlKey && !event.metaKey && !isFinished(field.value, field.selectionStart)) return;
    event.preventDefault();
    if (!event.repeat) void submit(field.value);
  };
  return (
    <div class="typed">
      <textarea
        aria-label="A fault"
        aria-describedby={hint}
        {...action.aria}
        placeholder="ioctl=S_FMT errno=EIO"
        rows={Math.min(text.split('\n').length, MOST_ROWS)}
        spellcheck={false}
        autocapitalize="off"
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={(event) => onKey(event, event.currentTarget)}
      />
      <ActionButton action={action} onPress={() => submit(text)}>
        Inject
      </ActionButton>
      <Problem of={action} />
      <small id={hint}>Pairs, YAML or JSON. Enter injects it; block YAML ends with an empty line.</small>
    </div>
  );
}

/** Whether Enter injects the text. In block YAML or an open brace it starts a line, unless the last one is empty. */
function isFinished(text: string, caret: number): boolean {
  const trimmed = text.trim();
  if (trimmed === '' || /^(['"]|[\w.]+=)/.test(trimmed) || /^\{.*\}$/s.test(trimmed)) return true;
  return caret === text.length && /\n *$/.test(text);
}

function Remove({ fault: { id } }: { readonly fault: FaultView }) {
  const { change } = useRig();
  const action = useAction();
  const remove = () => action.run(() => change('fault', { id }, { method: 'DELETE' }));
  return (
    <>
      <ActionButton action={action} aria-label={`Remove fault ${id}`} onPress={remove}>
        Remove
      </ActionButton>
      <Problem of={action} />
    </>
  );
}
