import { render } from 'preact';
import { currentAddress } from './address.js';
import { App } from './app.js';
import { keepFocusNear } from './focus.js';
import { pause } from './server.js';
import { Watch } from './watch.js';

const REFRESH_MS = 500;

const root = document.body.appendChild(document.createElement('div'));
const refresh = (): Promise<void> => watch.refresh();
const watch: Watch = new Watch(
  () => currentAddress().rig,
  (known) => render(<App known={known} address={currentAddress()} refresh={refresh} />, root),
);

keepFocusNear(root);
addEventListener('hashchange', () => void refresh());
// A browser would leave the page for a file that is dropped beside a camera.
for (const type of ['dragover', 'drop'] as const) {
  addEventListener(type, (event) => {
    if (event.defaultPrevented || !event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = 'none';
  });
}
for (; ; await pause(REFRESH_MS)) if (!document.hidden) await refresh();
