// Makes docs/page.png: the web page, while a program streams from a camera that has faults. It needs Chromium.
import { chromium } from 'playwright-core';
import sharp from 'sharp';
import { Client, startServer } from '../dist/index.js';

const OUTPUT = 'docs/page.png';
const WINDOW = { width: 1320, height: 800 };
const MARGIN = 16;
/** Long enough for the plots to have a shape. */
const WATCH_MS = 4000;

const server = await startServer({ http: '127.0.0.1:0', instance: 'laptop' });
const client = new Client(server.address);
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
try {
  const rig = await client.createRig({ name: 'doorbell', devices: [{ name: 'front', profile: 'webcam' }] });
  const page = await browser.newPage({ viewport: WINDOW, colorScheme: 'light' });
  await page.goto(`http://${server.httpAddress}/#rig-${(await rig.state()).info.id}`);

  await rig.addFault({ ioctl: 'STREAMON', errno: 'ENOSPC', times: 1 });
  const camera = await rig.open('/dev/video0', { label: 'recorder' });
  const start = () => camera.start({ width: 640, height: 480 });
  await start().catch(start);
  const end = new AbortController();
  const streaming = (async () => {
    while (!end.signal.aborted) await camera.queueBuffer((await camera.dequeueBuffer()).index);
  })();
  await page.waitForTimeout(WATCH_MS);
  await rig.addFault({ frame: 'drop', every: 3 });
  await page.getByLabel('Filter the trace').fill('STREAMON');
  await page.getByRole('heading', { name: 'v4l2d' }).click();
  await page.waitForTimeout(WATCH_MS);

  const { y, height } = await page.getByRole('region', { name: 'Trace' }).boundingBox();
  const clip = { x: 0, y: 0, width: WINDOW.width, height: y + height + MARGIN };
  const shot = await page.screenshot({ fullPage: true, clip });
  end.abort();
  await streaming;
  const { size } = await sharp(shot).png({ palette: true, colours: 64, dither: 0, effort: 10 }).toFile(OUTPUT);
  console.log(`${OUTPUT}: ${size} bytes`);
} finally {
  await browser.close();
  client.close();
  await server.close();
}
