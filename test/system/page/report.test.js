// Reports as a user gets them: a file, opened in Chromium with no network.
import assert from 'node:assert/strict';
import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { startRig } from '../../../dist/index.js';
import { needs, run, scratch } from '../../support/programs.js';
import { outcome } from '../../support/server.js';
import { inPython } from '../clients/toolchains.js';
import { BROWSER, PHONE } from './browser.js';

describe('a report, in Chromium with the network off', function () {
  this.timeout(600_000);
  needs({ apt: ['chromium', 'gcc', 'libc6-dev'] });
  let browser, page, incidents, failedTest;
  const region = (name) => page.getByRole('region', { name });

  async function open(path, options) {
    const url = pathToFileURL(path).href;
    page = await browser.newPage({ offline: true, ...options });
    page.on('pageerror', (error) => incidents.push(error.message));
    page.on('dialog', (dialog) => incidents.push('a dialog') && dialog.dismiss());
    page.on('request', (request) => request.url() === url || incidents.push(request.url()));
    page.on('console', (line) => line.type() === 'error' && incidents.push(line.text()));
    await page.goto(url);
  }

  before(async () => {
    const cwd = scratch();
    copyFileSync(join(import.meta.dirname, '../fixtures/suites/test_lost_frame.py'), join(cwd, 'test_lost_frame.py'));
    const { env } = inPython({ PYTEST_PLUGINS: 'v4l2d.pytest_plugin' });
    const { stdout } = await run('pytest', ['--v4l2d', '--v4l2d-reports', 'reports'], { cwd, env });
    assert.match(stdout, /1 failed in/);
    failedTest = join(cwd, 'reports', readdirSync(join(cwd, 'reports'))[0]);
    browser = await chromium.launch(BROWSER);
  });
  beforeEach(() => (incidents = []));
  afterEach(async () => {
    await page.close();
    assert.deepEqual(incidents, []);
  });
  after(() => browser?.close());

  it('shows the error that was injected in a pytest test, the call that met it and the last picture', async () => {
    await open(failedTest);
    assert.equal(await page.getByRole('heading', { level: 1 }).innerText(), 'test_lost_frame.py::test_reads_on');
    const summary = await region('Summary').innerText();
    assert.match(summary, /DQBUF EPROTO: injected by fault 1/);
    assert.match(summary, /AssertionError: the camera gave no frame/);
    const selected = await region('Trace').locator('[aria-current]').innerText();
    assert.match(selected, /DQBUF[^]*EPROTO[^]*It met fault 1: .*"errno": ?"EPROTO"[^]*python/);
    const picture = region('Last frames').getByRole('img', { name: /^Frame \d+ of \/dev\/video0$/ });
    assert.deepEqual(await picture.evaluate(brightChannels), [false, false, true]);
    await region('Last frames').getByRole('button').first().click();
    assert.deepEqual(await picture.evaluate(brightChannels), [true, false, false]);
  });

  it('leads from a mark of the timeline to its row, and fits a phone', async () => {
    await open(failedTest, { viewport: PHONE });
    await region('Timeline').locator('button.show').last().dispatchEvent('click');
    assert.match(await region('Trace').locator('[aria-current]').innerText(), /new picture[^]*blue/);
    assert.equal(await page.locator('html').evaluate((html) => html.scrollWidth), PHONE.width);
  });

  it('gives the handles that only looked one lane, after those that matter', async () => {
    const path = join(scratch(), 'report.html');
    const rig = await startRig();
    try {
      for (let count = 0; count < 12; count++) await (await rig.open()).close();
      await (await rig.open('/dev/video0', { label: 'streams' })).start();
      await outcome((await rig.open('/dev/video0', { label: 'fails' })).requestBuffers(2));
      await rig.report(path);
    } finally {
      await rig.delete();
    }
    await open(path);
    const names = await region('Timeline').locator('.name').allInnerTexts();
    assert.deepEqual(names, ['webcam', '#13 streams', '#14 fails', '12 handles that only looked']);
  });

  it("shows users' text as text, with scripts and without", async () => {
    const text = '</script></title></pre><!--<img src=x onerror=alert(1)>&amp;';
    const path = join(scratch(), 'report.html');
    const rig = await startRig();
    try {
      await rig.show({ text });
      await outcome((await rig.open('/dev/video0', { label: text })).dequeueBuffer());
      await rig.report(path, { title: text, failure: text });
    } finally {
      await rig.delete();
    }
    await open(path);
    assert.equal(await page.title(), `${text} · v4l2d report`);
    assert.equal(await page.getByRole('heading', { level: 1 }).innerText(), text);
    for (const name of ['Summary', 'Timeline', 'Trace', 'Handles'])
      assert.ok((await region(name).innerText()).includes(text), name);
    assert.equal(await page.locator('img').count(), 0);
    await page.close();

    await open(path, { javaScriptEnabled: false });
    const [failure, call] = (await page.locator('pre').innerText()).split('\n');
    assert.equal(failure, text);
    assert.ok(call.includes(`${text} DQBUF: EINVAL`), call);
  });
});

/** It runs in the browser. */
async function brightChannels(image) {
  await image.decode();
  const context = image.ownerDocument.createElement('canvas').getContext('2d');
  context.drawImage(image, 0, 0, 1, 1);
  return [...context.getImageData(0, 0, 1, 1).data.subarray(0, 3)].map((value) => value > 128);
}
