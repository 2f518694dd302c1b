import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cli, needs } from '../../support/programs.js';
import { chromiumCommand, serveCameraPage } from './camera-page.js';
import { assertBars } from './pictures.js';

describe('Chromium', function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev', 'chromium'] });
  let site;
  let browser;

  after(async () => {
    if (browser?.kill()) await once(browser, 'exit');
    site?.close();
  });

  it('finds the webcam and captures with getUserMedia', async () => {
    site = await serveCameraPage();
    const chromium = chromiumCommand(site.url);
    browser = spawn(process.execPath, [cli, 'run', '--profile', 'webcam', '--', ...chromium], { stdio: 'ignore' });

    const { error, label, settings, times, row } = await site.report;
    assert.equal(error, undefined);
    assert.match(label, /^v4l2d Webcam/);
    assert.deepEqual([settings.width, settings.height, settings.frameRate], [640, 480, 15]);
    assert.ok(times.at(-1) > times[0]);
    assertBars((x) => row.slice(Math.floor(x * 640) * 4).slice(0, 3));
  });
});
