import { useState } from 'preact/hooks';
import { Holders, Queue } from '../components/holders.js';
import { ActionButton, Problem, useAction } from './action.js';
import { placeOf } from './address.js';
import { Camera } from './camera.js';
import { ControlList } from './controls.js';
import { FaultPanel } from './faults.js';
import { Graph, Links } from './graph.js';
import { Picture } from './picture.js';
import { Plots } from './plots.js';
import { useRig } from './rig-context.js';
import type { DeviceView, NodeView } from './server.js';

export function DeviceCard({ device }: { readonly device: DeviceView }) {
  const { name, plugged, summary, nodes } = device;
  const { change } = useRig();
  const action = useAction();
  const toggle = () => action.run(() => change(plugged ? 'unplug' : 'plug', { device: name }));
  const ordered = [...nodes.filter((node) => node.hasPicture), ...nodes.filter((node) => !node.hasPicture)];
  return (
    <section class="card device" id={placeOf(name)} aria-label={name} tabIndex={-1}>
      <header>
        <div class="title">
          <h2>{name}</h2>
          {plugged ? <p class="note">{summary}</p> : <span class="tag bad">unplugged</span>}
        </div>
        <ActionButton action={action} onPress={toggle}>
          {plugged ? 'Unplug' : 'Plug in'}
        </ActionButton>
        <Problem of={action} />
      </header>
      {ordered.map((node) => (
        <NodePanel key={node.key} node={node} device={name} />
      ))}
      <FaultPanel key="faults" device={device} />
    </section>
  );
}

function NodePanel({ node, device }: { readonly node: NodeView; readonly device: string }) {
  const { path, name, registered, graph, handles, locks, queues, controls, hasPicture, isCamera } = node;
  const { isStale } = useRig();
  const [chosen, setChosen] = useState<boolean>();
  const isOpen = chosen ?? (hasPicture || !registered || (graph?.links.length ?? 0) > 0);
  const isStreaming = queues.some((queue) => queue.streaming);
  return (
    <details
      aria-label={path}
      open={isOpen}
      onToggle={({ currentTarget: { open } }) => open !== isOpen && setChosen(open)}
    >
      <summary>
        <code>{path}</code>
        <span class="note">{name}</span>
        {!registered && <span class="tag bad">gone</span>}
        {isStale ? <span class="tag bad">no answer</span> : isStreaming && <span class="tag good">streaming</span>}
        {handles.length > 0 && <span class="tag">{handles.length} open</span>}
      </summary>
      {isOpen && (
        <div class="columns">
          {isCamera ? <Camera device={device} path={path} /> : hasPicture && <Picture path={path} />}
          {graph && <Graph path={path} dot={graph.dot} />}
          {graph && <Links path={path} links={graph.links} />}
          <div class="state">
            {queues.map((queue) => (
              <Queue key={queue.key} queue={queue}>
                <Plots queue={queue} />
              </Queue>
            ))}
            <Holders handles={handles} locks={locks} />
          </div>
          {controls.length > 0 && <ControlList path={path} controls={controls} />}
        </div>
      )}
    </details>
  );
}
