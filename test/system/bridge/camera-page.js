// A page that captures with getUserMedia, and reports what it saw.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { scratch } from '../../support/programs.js';

const PAGE = `<!doctype html><script type="module">
async function look() {
  const [track] = (await navigator.mediaDevices.getUserMedia({ video: { width: 640, height: 480, frameRate: 15 } })).getTracks();
  const frames = new MediaStreamTrackProcessor({ track }).readable.getReader();
  const canvas = new OffscreenCanvas(640, 480).getContext('2d');
  const times = [];
  while (times.length < 12) {
    const { value: frame } = await frames.read();
    times.push(frame.timestamp / 1e6);
    canvas.drawImage(frame, 0, 0);
    frame.close();
  }
  return { label: track.label, settings: track.getSettings(), times, row: [...canvas.getImageData(0, 240, 640, 1).data] };
}
fetch('/', { method: 'POST', body: JSON.stringify(await look().catch((error) => ({ error: String(error) }))) });
</script>`;

/** Resolves to { url, report, close }. `report` is the promise of what the page saw. */
export async function serveCameraPage() {
  const site = createServer(async (request, response) => {
    if (request.method === 'POST') site.emit('report', await json(request));
    response.setHeader('content-type', 'text/html').end(PAGE);
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${site.address().port}/`,
    report: once(site, 'report').then(([report]) => report),
    close: () => site.close().closeAllConnections(),
  };
}

export function chromiumCommand(url) {
  return [
    ...['chromium', '--headless', '--no-sandbox', '--disable-gpu', '--use-fake-ui-for-media-stream'],
    ...['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    `--user-data-dir=${scratch()}`,
    url,
  ];
}
