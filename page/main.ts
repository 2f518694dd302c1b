import { deviceCard } from './device.js';
import { h, patch, type Child } from './dom.js';
import { Rates } from './rates.js';
import { ask, messageOf, pause, type Act, type LabView, type RigView } from './server.js';
import { TraceLog } from './trace.js';

const REFRESH_MS = 500;
const DEFAULT_RIG = 1;

let lab: LabView | undefined;
/** What has been gathered of one rig of one server. */
let history = { of: '', rates: new Rates(), trace: new TraceLog(draw) };
let outage = '';
let refusal = '';
let refreshing = Promise.resolve();

function chosenRig(): number {
  return Number(/^#rig-(\d{1,15})$/.exec(location.hash)?.[1] ?? DEFAULT_RIG);
}

/** One at a time, so that an old answer never replaces a newer one. */
function refresh(): Promise<void> {
  return (refreshing = refreshing.then(async () => {
    try {
      await load();
      outage = '';
    } catch (error) {
      outage = `No answer from the server (${messageOf(error)}). Trying again.`;
    }
    draw();
  }));
}

async function load(): Promise<void> {
  const rig = chosenRig();
  const after = history.trace.newest;
  const view = (await (await ask('state', { rig, after })).json()) as LabView;
  const of = `${view.instance} ${rig}`;
  if (of !== history.of) {
    history = { of, rates: new Rates(), trace: new TraceLog(draw) };
    refusal = '';
    if (after > 0) return load();
  }
  lab = view;
  if (!view.rig) return;
  history.rates.add(view.rig);
  history.trace.add(view.rig.trace);
}

function actOn({ id }: RigView): Act {
  return async (route, args, method = 'POST') => {
    const problem = await ask(route, { rig: id, ...args }, method).then(() => '', messageOf);
    refusal = problem;
    await refresh();
    return problem === '';
  };
}

function rigList({ rigs }: LabView): Child {
  const links = rigs.map(({ id, name, devices }) =>
    h(
      'a',
      { key: id, href: `#rig-${id}`, 'aria-current': id === chosenRig() && 'page' },
      name || 'rig',
      h('small', {}, ` #${id} · ${devices} ${devices === 1 ? 'device' : 'devices'}`),
    ),
  );
  return h('nav', { 'aria-label': 'Rigs' }, links);
}

function rigPanel(rig: RigView): Child {
  const context = { rig: rig.id, act: actOn(rig), rates: history.rates };
  const time = rig.clock === 'manual' ? ` at ${rig.seconds.toFixed(3)} s` : '';
  return h(
    'main',
    { key: history.of },
    h('p.note', {}, `Rig ${rig.id} on ${lab?.instance ?? ''}, with the ${rig.clock} clock${time}`),
    rig.devices.map((device) => deviceCard(device, context)),
    rig.devices.length === 0 && h('p.card', {}, 'This rig has no devices.'),
    history.trace.card(),
  );
}

function draw(): void {
  const dismiss = (): void => {
    refusal = '';
    draw();
  };
  patch(document.body, [
    h('header.top', {}, h('h1', {}, 'v4l2d'), lab && rigList(lab)),
    lab?.rig
      ? rigPanel(lab.rig)
      : lab && h('main', {}, h('p.card', {}, `There is no rig ${chosenRig()} any more. Choose another.`)),
    h(
      'div.alerts',
      { role: 'alert' },
      outage && h('p', { key: 'outage' }, outage),
      refusal && h('p', {}, h('span', {}, refusal), h('button', { on: { click: dismiss } }, 'Dismiss')),
    ),
  ]);
}

addEventListener('hashchange', () => void refresh());
for (; ; await pause(REFRESH_MS)) if (!document.hidden) await refresh();
