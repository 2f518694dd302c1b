import { useEffect, useRef, useState } from 'preact/hooks';
import { Problem, useAction } from './action.js';
import { useRig } from './rig-context.js';
import { messageOf, type LinkView } from './server.js';

/** It is large, so it is loaded only when a graph is on show. */
let graphviz: ReturnType<typeof import('./viz.js').instance> | undefined;

export function Graph({ path, dot }: { readonly path: string; readonly dot: string }) {
  const frame = useRef<HTMLDivElement>(null);
  useEffect(() => {
    graphviz ??= import('./viz.js').then(({ instance }) => instance());
    graphviz
      .then((viz) => frame.current?.replaceChildren(viz.renderSVGElement(dot)))
      .catch((error: unknown) => frame.current?.replaceChildren(`The graph cannot be drawn: ${messageOf(error)}`));
  }, [dot]);
  return <div class="graph" ref={frame} role="img" aria-label={`The graph of ${path}`} tabIndex={0} />;
}

export function Links({ path, links }: { readonly path: string; readonly links: readonly LinkView[] }) {
  return (
    <div>
      <h3>Links</h3>
      {links.map((link) => (
        <Link key={link.id} path={path} link={link} />
      ))}
      <p class="note">{links.length > 0 ? 'Bold links are immutable, and dashed ones are off.' : 'It has none.'}</p>
    </div>
  );
}

function Link({ path, link: { id, name, enabled, immutable } }: { readonly path: string; readonly link: LinkView }) {
  const { change } = useRig();
  const action = useAction();
  const [wanted, setWanted] = useState(enabled);
  const toggle = (event: Event, isOn: boolean): void => {
    if (action.isBusy) return event.preventDefault();
    setWanted(isOn);
    void action.run(() => change('link', { node: path, id, enabled: Number(isOn) }));
  };
  return (
    <div>
      <label class="link">
        <input
          type="checkbox"
          {...action.aria}
          disabled={immutable}
          checked={action.isBusy ? wanted : enabled}
          onClick={(event) => toggle(event, event.currentTarget.checked)}
        />
        <span>
          {name} {immutable && <span class="tag">immutable</span>}
        </span>
      </label>
      <Problem of={action} />
    </div>
  );
}
