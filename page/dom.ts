/** Describes elements and brings the document in line. Strings only ever become text or attributes, never markup. */

type Listener = (target: HTMLInputElement, event: Event) => unknown;

export interface Properties {
  /** Tells it from its siblings, so that it keeps its focus and its state when they come and go. */
  key?: string | number;
  on?: Record<string, Listener>;
  /** Looks after the element's content, in place of children. It is called at every update. */
  own?: (element: Element) => void;
  [attribute: string]: unknown;
}

export interface Shape {
  readonly tag: string;
  readonly properties: Properties;
  readonly children: readonly Child[];
}

export type Child = Shape | string | false | undefined | readonly Child[];

const SVG_TAGS = new Set(['svg', 'polyline']);
const NOT_ATTRIBUTES = new Set(['key', 'on', 'own', 'value', 'checked']);

const drawn = new WeakMap<Node, Shape>();
/** Fields that the user is changing, which an update must leave alone. */
export const editing = new WeakSet<EventTarget>();

/** `selector` is a tag and any classes, as in `p.note`. */
export function h(selector: string, properties: Properties = {}, ...children: Child[]): Shape {
  const [tag = 'div', ...classes] = selector.split('.');
  return { tag, properties: classes.length > 0 ? { class: classes.join(' '), ...properties } : properties, children };
}

export function patch(parent: Element, children: readonly Child[]): void {
  const spare = new Map<string, ChildNode[]>();
  for (const node of parent.childNodes) {
    const identity = node instanceof Text ? '' : identityOf(drawn.get(node) ?? h('unknown'));
    spare.set(identity, [...(spare.get(identity) ?? []), node]);
  }
  const pairs = flatten(children).map(
    (shape) => [shape, spare.get(identityOf(shape))?.shift() ?? create(shape)] as const,
  );
  // Removing first means that what stays is seldom moved, which would take its focus.
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const [shape, node] of pairs) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    if (typeof shape !== 'string') update(node as Element, shape);
    else if (node.nodeValue !== shape) node.nodeValue = shape;
  }
}

export function table(headings: readonly string[], rows: readonly Shape[]): Shape {
  const head = headings.map((heading) => h('th', { scope: 'col' }, heading));
  return h('table', {}, h('thead', {}, h('tr', {}, head)), h('tbody', {}, rows));
}

function flatten(child: Child): (Shape | string)[] {
  if (!child) return [];
  return typeof child === 'string' || 'tag' in child ? [child] : child.flatMap(flatten);
}

function identityOf(shape: Shape | string): string {
  return typeof shape === 'string' ? '' : JSON.stringify([shape.tag, shape.properties.key ?? shape.properties.class]);
}

function create(shape: Shape | string): ChildNode {
  if (typeof shape === 'string') return new Text();
  const { tag, properties } = shape;
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS('http://www.w3.org/2000/svg', tag)
    : document.createElement(tag);
  for (const type of Object.keys(properties.on ?? {})) {
    element.addEventListener(type, (event) =>
      drawn.get(element)?.properties.on?.[type]?.(element as HTMLInputElement, event),
    );
  }
  return element;
}

function update(element: Element, shape: Shape): void {
  const before = drawn.get(element)?.properties ?? {};
  const { properties } = shape;
  drawn.set(element, shape);
  for (const name of Object.keys({ ...before, ...properties })) {
    const value = properties[name];
    if (NOT_ATTRIBUTES.has(name) || value === before[name]) continue;
    if (typeof value === 'string' || typeof value === 'number') element.setAttribute(name, String(value));
    else element.toggleAttribute(name, value === true);
  }
  if (properties.own) properties.own(element);
  else patch(element, shape.children);
  if (editing.has(element)) return;
  for (const name of ['value', 'checked']) {
    if (name in properties && Reflect.get(element, name) !== properties[name])
      Reflect.set(element, name, properties[name]);
  }
}
