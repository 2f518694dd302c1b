import { editing, h, type Child } from './dom.js';
import { messageOf, type Act, type GraphView } from './server.js';

const shown = new WeakMap<Element, string>();
let graphviz: ReturnType<typeof import('./viz.js').instance> | undefined;

export function graphPanel(path: string, { dot, links }: GraphView, act: Act): Child {
  const switches = links.map(({ id, name, enabled }) => {
    const change = async (box: HTMLInputElement): Promise<void> => {
      editing.add(box);
      await act('link', { node: path, id, enabled: Number(box.checked) });
      editing.delete(box);
    };
    return h('label.link', { key: id }, h('input', { type: 'checkbox', checked: enabled, on: { change } }), name);
  });
  const own = (element: Element): void => void layOut(element, dot);
  return [
    h('div.graph', { role: 'img', 'aria-label': `The graph of ${path}`, tabindex: 0, own }),
    h(
      'div.links',
      {},
      h('h3', {}, 'Links'),
      switches,
      h(
        'p.note',
        {},
        switches.length > 0 ? 'Bold links are immutable, and dashed ones are off.' : 'None can be switched.',
      ),
    ),
  ];
}

/** Graphviz is large, so it is loaded only when a graph is on show. */
async function layOut(element: Element, dot: string): Promise<void> {
  if (shown.get(element) === dot || element.closest('details:not([open])')) return;
  shown.set(element, dot);
  try {
    graphviz ??= import('./viz.js').then(({ instance }) => instance());
    element.replaceChildren((await graphviz).renderSVGElement(dot));
  } catch (error) {
    element.textContent = `The graph cannot be drawn: ${messageOf(error)}`;
  }
}
