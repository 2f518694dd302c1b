// The web page in Chromium, for the suites in this folder.
import assert from 'node:assert/strict';
import { chromium } from 'playwright-core';
import { Client, startServer } from '../../../dist/index.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/server.js';

const token = 'sesame';

export const BROWSER = {
  executablePath: '/usr/bin/chromium',
  args: ['--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
};
export const PHONE = { width: 360, height: 740 };
const DESKTOP = { width: 1280, height: 800 };

/**
 * Gives the enclosing suite a server, a browser, and for each test a new `page`. A test fails if its page throws, opens
 * a dialog, breaks its Content-Security-Policy or asks another machine for anything.
 */
export function usePage() {
  needs({ apt: ['chromium'] });
  let browser, context, incidents, rigs;
  const web = {
    /** Makes a rig, and resolves to it once the page shows it. */
    async show(devices, more = {}) {
      const rig = await web.client.createRig({ devices: [devices].flat(), ...more });
      rigs.push(rig);
      rig.id = (await rig.state()).info.id;
      await web.page.goto(`${web.origin}/#rig-${rig.id}`);
      await web.see(`Rig ${rig.id} on`);
      return rig;
    },
    button: (name) => web.page.getByRole('button', { name, exact: true }),
    see: (text) => web.page.getByText(text).first().waitFor(),
    hasFocus: (locator) => locator.evaluate((element) => element === element.ownerDocument.activeElement),
    /** Resolves once the page has drawn an answer that it asked for after this call. */
    async refreshed() {
      for (let count = 0; count < 2; count++) await web.page.waitForRequest(/\/page\/state/);
    },
    /** The sum of the picture's green samples, by position too, their mean, and the pixel at its centre. */
    async picture(node = '/dev/video0') {
      const canvas = web.page.getByRole('img', { name: `The picture of ${node}` });
      await canvas.scrollIntoViewIfNeeded();
      return until(() => canvas.evaluate(measure));
    },
  };

  before(async () => {
    web.server = await startServer({ http: '127.0.0.1:0', labToken: token, limits: { uploadSize: 1_000_000 } });
    web.client = new Client(web.server.address, { token });
    web.origin = `http://${web.server.httpAddress}`;
    browser = await chromium.launch(BROWSER);
    context = await browser.newContext({ viewport: DESKTOP, httpCredentials: { username: 'me', password: token } });
  });

  beforeEach(async () => {
    [incidents, rigs] = [[], []];
    const page = (web.page = await context.newPage());
    page.on('pageerror', (error) => incidents.push(error.message));
    page.on('dialog', (dialog) => incidents.push('a dialog') && dialog.dismiss());
    page.on('request', (request) => request.url().startsWith('http://127.0.0.1:') || incidents.push(request.url()));
    page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && incidents.push(line.text()));
  });

  afterEach(async () => {
    await web.page.close();
    await Promise.all(rigs.map((rig) => rig.delete()));
    assert.deepEqual(incidents, []);
  });

  after(async () => {
    await browser?.close();
    web.client?.close();
    await web.server?.close();
  });

  return web;
}

/** Streams until the camera or its rig goes. Resolves to the errno that ended it. */
export function stream(camera, onFrame = () => {}) {
  const run = async () => {
    for await (const frame of camera.frames({ width: 320, height: 240 })) onFrame(frame);
  };
  return run().catch((error) => error.errno);
}

/** It runs in the browser. */
function measure(canvas) {
  const { width, height } = canvas;
  const { data } = canvas.getContext('2d').getImageData(0, 0, width, height);
  let [light, hash] = [0, 0];
  for (let at = 1; at < data.length; at += 4) [light, hash] = [light + data[at], (hash * 31 + data[at]) | 0];
  const middle = 4 * ((height >> 1) * width + (width >> 1));
  return data[3] > 0 && { light: (light * 4) / data.length, hash, centre: [...data.subarray(middle, middle + 3)] };
}
