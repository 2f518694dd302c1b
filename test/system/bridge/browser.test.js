import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { cli, needs, scratch } from '../../support/programs.js';
import { assertBars } from './pictures.js';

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

describe('Chromium', function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev', 'chromium'] });
  let site;
  let browser;

  after(async () => {
    if (browser?.kill()) await once(browser, 'exit');
    site?.close().closeAllConnections();
  });

  it('finds the webcam and captures with getUserMedia', async () => {
    site = createServer(async (request, response) => {
      if (request.method === 'POST') site.emit('report', await json(request));
      response.setHeader('content-type', 'text/html').end(PAGE);
    });
    await once(site.listen(0, '127.0.0.1'), 'listening');
    const chromium = [
      ...['chromium', '--headless', '--no-sandbox', '--disable-gpu', '--use-fake-ui-for-media-stream'],
      ...['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
      `--user-data-dir=${scratch()}`,
      `http://127.0.0.1:${site.address().port}/`,
    ];
    browser = spawn(process.execPath, [cli, 'run', '--profile', 'webcam', '--', ...chromium], { stdio: 'ignore' });

    const [{ error, label, settings, times, row }] = await once(site, 'report');
    assert.equal(error, undefined);
    assert.match(label, /^v4l2d Webcam/);
    assert.deepEqual([settings.width, settings.height, settings.frameRate], [640, 480, 15]);
    assert.ok(times.at(-1) > times[0]);
    assertBars((x) => row.slice(Math.floor(x * 640) * 4).slice(0, 3));
  });
});
