import { editing, h, type Child, type Properties } from './dom.js';
import type { Act, ControlView, NodeView } from './server.js';

/** A range of more steps than this is typed, since a slider could not hit a value. */
const MAX_STEPS = 100_000;

/** Values go out in the order that they were chosen. */
let sending: Promise<unknown> = Promise.resolve();

export function controlList({ path, controls }: NodeView, act: Act): Child {
  const rows = controls.map((control) => {
    const { id, name, type, flags } = control;
    if (type === 'class') return h('h3', { key: id }, name);
    const set = async (field: HTMLInputElement, value: string): Promise<void> => {
      editing.add(field);
      const mine = (sending = sending.then(() => act('control', { node: path, id, value })));
      await mine;
      if (type === 'boolean' ? String(Number(field.checked)) === value : field.value === value) editing.delete(field);
    };
    const notes = flags.filter((flag) => type !== 'button' || flag !== 'write-only');
    return h(
      'label.control',
      { key: id },
      h('span', {}, name, notes.length > 0 && h('small', {}, ` ${notes.join(', ')}`)),
      fieldOf(control, set),
    );
  });
  return h('div.controls', { role: 'group', 'aria-label': `Controls of ${path}` }, rows);
}

function fieldOf(control: ControlView, set: (field: HTMLInputElement, value: string) => Promise<void>): Child {
  const { name, type, value, min, max, step, flags, menu } = control;
  if (type === 'compound') return h('code.note', {}, value);
  const common: Properties = { 'aria-label': name, disabled: flags.includes('read-only') || flags.includes('grabbed') };
  if (type === 'button') return h('button', { ...common, on: { click: (field) => set(field, '0') } }, 'Press');
  if (type === 'boolean') {
    const change = (field: HTMLInputElement) => set(field, String(Number(field.checked)));
    return h('input', { ...common, type: 'checkbox', checked: value !== '0', on: { change } });
  }
  const on: Properties['on'] = {
    input: (field) => editing.add(field),
    change: (field) => set(field, field.value),
    blur: (field) => editing.delete(field),
  };
  if (type === 'menu' || type === 'integer-menu') {
    const options = menu.map((item) => h('option', { key: item.value, label: item.name, value: item.value }));
    return h('select', { ...common, value, on }, options);
  }
  if (type !== 'integer' || (Number(max) - Number(min)) / Number(step) > MAX_STEPS)
    return h('input', { ...common, type: 'text', spellcheck: 'false', value, on });
  return h(
    'span.slider',
    {},
    h('input', { ...common, type: 'range', min, max, step, value, on }),
    h('code', {}, value),
  );
}
