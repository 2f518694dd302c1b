import { h, type Child } from './dom.js';
import type { Act, DeviceView } from './server.js';

const presets = {
  'Drop every third frame': '{ frame: drop, every: 3 }',
  Freeze: '{ frame: freeze }',
  'Black frames': '{ frame: black }',
  Stall: '{ stream: stall }',
  'Fail the stream': '{ stream: fail, times: 1 }',
  'Busy at STREAMON': '{ ioctl: STREAMON, errno: EBUSY }',
};

export function faultPanel({ name, faults }: DeviceView, act: Act): Child {
  const inject = (fault: string) => act('fault', { device: name, fault });
  const submit = async (form: Element, event: Event): Promise<void> => {
    event.preventDefault();
    const field = form.querySelector('input');
    if (field && (await inject(field.value))) field.value = '';
  };
  const buttons = Object.entries(presets).map(([label, fault]) =>
    h('button', { title: fault, on: { click: () => inject(fault) } }, label),
  );
  const rows = faults.map(({ id, fault, hits, spent }) =>
    h(
      'li',
      { key: id },
      h('code', {}, fault),
      h('span.note', {}, `${hits} ${hits === 1 ? 'hit' : 'hits'}${spent ? ', spent' : ''}`),
      h(
        'button',
        { 'aria-label': `Remove fault ${fault}`, on: { click: () => act('fault', { id }, 'DELETE') } },
        'Remove',
      ),
    ),
  );
  const placeholder = '{ ioctl: S_FMT, errno: EIO, times: 1 }';
  return h(
    'div.faults',
    {},
    h('h3', {}, 'Faults'),
    h('div.row', {}, buttons),
    h(
      'form.row',
      { on: { submit } },
      h('input', { type: 'text', required: true, spellcheck: 'false', placeholder, 'aria-label': 'A fault, in YAML' }),
      h('button', {}, 'Inject'),
    ),
    rows.length > 0 && h('ul', {}, rows),
  );
}
