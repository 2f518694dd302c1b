import assert from 'node:assert/strict';
import { chromium } from 'playwright-core';
import { Client, startServer } from '../../dist/index.js';
import { needs } from '../support/programs.js';
import { until } from '../support/server.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const token = 'sesame';

describe('the web page in Chromium', function () {
  this.timeout(120_000);
  needs({ apt: ['chromium'] });
  let server, client, browser, page, rig, origin;
  let incidents;

  before(async () => {
    server = await startServer({ http: '127.0.0.1:0', labToken: token });
    client = new Client(server.address, { token });
    origin = `http://${server.httpAddress}`;
    browser = await chromium.launch({
      executablePath: '/usr/bin/chromium',
      args: ['--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
    page = await browser.newPage({ httpCredentials: { username: 'me', password: token } });
    page.on('pageerror', (error) => incidents.push(error.message));
    page.on('dialog', (dialog) => incidents.push('a dialog') && dialog.dismiss());
    page.on('request', (request) => request.url().startsWith(`${origin}/`) || incidents.push(request.url()));
    page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && incidents.push(line.text()));
  });

  beforeEach(() => (incidents = []));

  afterEach(async () => {
    await rig?.delete();
    assert.deepEqual(incidents, []);
  });

  after(async () => {
    await browser?.close();
    client?.close();
    await server?.close();
  });

  async function show(device, more = {}) {
    rig = await client.createRig({ devices: [device], ...more });
    await page.goto(`${origin}/#rig-${(await rig.state()).info.id}`);
    await page.getByText(`Rig ${(await rig.state()).info.id} on`).waitFor();
  }

  const button = (name) => page.getByRole('button', { name, exact: true });
  const see = (text) => page.getByText(text).first().waitFor();

  /** The sum of the picture's samples, by position too, and their mean. */
  async function picture(node = '/dev/video0') {
    const canvas = page.getByRole('img', { name: `The picture of ${node}` });
    await canvas.scrollIntoViewIfNeeded();
    const read = (element) => {
      const { data } = element.getContext('2d').getImageData(0, 0, element.width, element.height);
      let [light, hash] = [0, 0];
      for (let at = 1; at < data.length; at += 4) [light, hash] = [light + data[at], (hash * 31 + data[at]) | 0];
      return data[3] > 0 && { light: (light * 4) / data.length, hash };
    };
    return until(() => canvas.evaluate(read));
  }

  it('shows a moving picture, which a control changes by keyboard', async () => {
    await show({ profile: 'webcam' });
    const first = await picture();
    await until(async () => (await picture()).hash !== first.hash);
    assert.deepEqual(await rig.trace(), []);
    const slider = page.getByRole('slider', { name: 'Brightness' });
    await slider.press('End');
    await until(async () => (await picture()).light > first.light + 20);
    await see('S_EXT_CTRLS');
    await page.keyboard.press('Home');
    await until(async () => (await picture()).light < first.light - 20);
  });

  it('follows a stream, injects a fault into it and unplugs the camera', async () => {
    await show({ profile: 'webcam' });
    const camera = await rig.open('/dev/video0', { label: 'recorder' });
    await camera.ioctl('S_PRIORITY', { priority: 3 });
    const ended = (async () => {
      for await (const frame of camera.frames()) assert.ok(frame);
    })().catch((error) => error.errno);
    await see("The stream's latest frame");
    await page.getByRole('row', { name: '#1 recorder record' }).waitFor();
    await see(/^[1-9][\d.]+ frames\/s/);

    const slider = page.getByRole('slider', { name: 'Brightness' });
    const value = await slider.inputValue();
    await slider.press('End');
    await page.getByRole('alert').getByText('EBUSY').waitFor();
    await until(async () => (await slider.inputValue()) === value);

    await button('Drop every third frame').click();
    await see(/^[1-9][\d.]+ drops\/s/);
    await page.getByRole('button', { name: 'Remove fault' }).click();
    await until(async () => (await rig.faults()).length === 0);
    await page.getByLabel('A fault, in YAML').fill('frame: black');
    await page.keyboard.press('Enter');
    await until(async () => (await picture()).light < 5);

    await button('Unplug').click();
    assert.equal(await ended, 'ENODEV');
    await button('Plug in').click();
    await button('Unplug').waitFor();
    assert.deepEqual((await rig.state()).unplugged, []);
  });

  it('draws the media graph and switches a link', async () => {
    await show({ profile: 'isp' });
    const graph = page.getByRole('img', { name: 'The graph of /dev/media0' });
    const link = (name) => page.getByRole('checkbox', { name });
    await graph.scrollIntoViewIfNeeded();
    await graph.getByText('Debayer A').waitFor();
    const before = await graph.innerHTML();
    await link('Debayer A:1 → Scaler:0').click();
    await until(async () => (await graph.innerHTML()) !== before);
    await link('RGB/YUV Input:0 → Scaler:0').press('Space');
    const media = await rig.open('/dev/media0');
    await until(async () => {
      const { entities } = await media.ioctl('MEDIA_IOC_G_TOPOLOGY');
      const { id } = entities.find(({ name }) => name === 'RGB/YUV Input');
      return (await media.ioctl('MEDIA_IOC_ENUM_LINKS', { entity: id })).links[0].flags === 1;
    });
    assert.ok((await picture('/dev/video2')).light > 30);
  });

  it("keeps users' names as text, and fits a phone", async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    const entities = [
      { kind: 'sensor', name: MARKUP },
      { kind: 'capture', name: 'Out' },
    ];
    const profile = { extends: 'isp', card: MARKUP, entities, links: [{ from: `${MARKUP}:0`, to: 'Out:0' }] };
    await show({ profile, name: MARKUP }, { name: MARKUP });
    await rig.open('/dev/video0', { label: MARKUP });
    await page.getByRole('heading', { name: MARKUP, exact: true }).waitFor();
    for (const place of ['nav', 'td', '.graph svg text', '.link', '.trace'])
      await page.locator(place, { hasText: MARKUP }).first().waitFor();
    assert.equal(await page.locator('img').count(), 0);
    assert.equal(await page.locator('html').evaluate((html) => html.scrollWidth), 360);
    await button('Unplug').click();
    await until(async () => (await rig.state()).unplugged[0] === MARKUP);
  });
});
