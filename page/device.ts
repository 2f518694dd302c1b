import { controlList } from './controls.js';
import { h, type Child } from './dom.js';
import { faultPanel } from './faults.js';
import { graphPanel } from './graph.js';
import { holders, queuePanel } from './holders.js';
import { picture } from './picture.js';
import type { Rates } from './rates.js';
import type { Act, DeviceView, NodeView } from './server.js';

export interface Context {
  readonly rig: number;
  readonly act: Act;
  readonly rates: Rates;
}

export function deviceCard(device: DeviceView, context: Context): Child {
  const { name, plugged, summary, nodes } = device;
  const toggle = () => context.act(plugged ? 'unplug' : 'plug', { device: name });
  const ordered = [...nodes.filter((node) => node.hasPicture), ...nodes.filter((node) => !node.hasPicture)];
  return h(
    'section.card',
    { key: `device ${name}`, 'aria-label': name },
    h(
      'header',
      {},
      h('div', {}, h('h2', {}, name), plugged ? h('p.note', {}, summary) : h('span.tag.bad', {}, 'unplugged')),
      h('button', { on: { click: toggle } }, plugged ? 'Unplug' : 'Plug in'),
    ),
    ordered.map((node) => nodePanel(node, context)),
    faultPanel(device, context.act),
  );
}

function nodePanel(node: NodeView, { rig, act, rates }: Context): Child {
  const { key, path, name, graph, handles, hasPicture } = node;
  return h(
    'details.node',
    { key, 'aria-label': path, open: hasPicture || !node.registered || (graph?.links.length ?? 0) > 0 },
    h(
      'summary',
      {},
      h('code', {}, path),
      h('span.note', {}, name),
      !node.registered && h('span.tag.bad', {}, 'gone'),
      node.queues.some((queue) => queue.streaming) && h('span.tag.good', {}, 'streaming'),
      handles.length > 0 && h('span.tag', {}, `${handles.length} open`),
    ),
    h(
      'div.columns',
      {},
      hasPicture && picture(rig, path),
      graph && graphPanel(path, graph, act),
      h(
        'div.state',
        {},
        node.queues.map((queue) => queuePanel(queue, rates)),
        holders(node),
      ),
      node.controls.length > 0 && controlList(node, act),
    ),
  );
}
