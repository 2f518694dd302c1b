import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { luma } from '../../support/frames.js';
import { cli } from '../../support/programs.js';
import { outcome, serve, until } from '../../support/server.js';
import { Client, startServer } from '../../../dist/index.js';
import { PHONE, stream, usePage } from './browser.js';

const MARKUP = '<img src=x onerror=alert(1)>';

describe('watching rigs on the web page, in Chromium', function () {
  this.timeout(120_000);
  const web = usePage();
  const { show, see, button, picture } = web;
  const rows = () => web.page.locator('.trace li');
  const hasRows = (count) => until(async () => (await rows().count()) === count);

  it('shows a moving picture, and leaves no trace', async () => {
    const rig = await show({ profile: 'webcam' });
    const first = await picture();
    await until(async () => (await picture()).hash !== first.hash);
    assert.deepEqual(await rig.trace(), []);
  });

  it('says that a stopped server gives no answer, and carries on when it does', async () => {
    const { address, child, log, stop } = await serve(['--http', '127.0.0.1:0']);
    const client = new Client(address);
    try {
      const { page } = web;
      void stream(await client.open('/dev/video0'));
      await page.goto(`http://${log.find(({ msg }) => msg === 'listening').http}/`);
      await see(/^[1-9][\d.]+ frames\/s/);
      child.kill('SIGSTOP');
      await page.getByRole('alert').getByText('No answer from the server').waitFor({ timeout: 15_000 });
      assert.doesNotMatch(await page.getByRole('main').innerText(), /streaming|\d frames\/s|latest frame/);
      await button('Unplug').click();
      await see('Nothing was sent');
      child.kill('SIGCONT');
      await page.getByText('streaming', { exact: true }).waitFor();
      await see("The stream's latest frame");
      assert.equal(await page.getByText('No answer from').count(), 0);
      assert.deepEqual((await client.rig().state()).unplugged, []);
    } finally {
      client.close();
      await stop('SIGKILL');
    }
  });

  it('starts afresh with a server that has started again under its old name', async () => {
    let http = '127.0.0.1:0';
    for (const label of ['before', 'after']) {
      const server = await startServer({ http, instance: 'pod-0' });
      const client = new Client(server.address);
      try {
        http = server.httpAddress;
        await client.open('/dev/video0', { label });
        if (label === 'before') await web.page.goto(`http://${http}/`);
        await rows().getByText(label).waitFor();
        assert.equal(
          await rows()
            .getByText(/before|after/)
            .count(),
          1,
        );
      } finally {
        await server.close();
        client.close();
      }
    }
  });

  it('filters the trace by any text on screen, and by failure', async () => {
    const rig = await show({ profile: 'webcam', faults: [{ ioctl: 'STREAMON', errno: 'ENOSPC' }] });
    let camera;
    for (let id = 1; id <= 36; id++) camera = await rig.open('/dev/video0', { label: `program-${id}` });
    await camera.requestBuffers(2);
    await assert.rejects(camera.streamOn(), { errno: 'ENOSPC' });
    await hasRows(38);
    const failure = await rows().first().innerText();
    const filter = web.page.getByLabel('Filter the trace');
    for (const [text, count] of [
      ['#36', 3],
      ['#3', 1],
      ['STREAMON ENOSPC', 1],
      ['reqbufs PROGRAM-36', 1],
      ['STREAMON EBUSY', 0],
      [failure.replace(/\s+/g, ' '), 1],
      ['', 38],
    ]) {
      await filter.fill(text);
      await hasRows(count);
    }
    await web.page.getByLabel('Failures only').check();
    await hasRows(1);
    assert.equal(await rows().innerText(), failure);
  });

  it('marks as failures only those that are not routine, and names the fault behind one', async () => {
    const rig = await show({ profile: 'webcam', faults: [{ unplug: true, ioctl: 'G_INPUT' }] });
    const camera = await rig.open();
    await outcome(camera.ioctl('ENUMINPUT', { index: 9 }));
    await outcome(camera.ioctl('G_STD'));
    await outcome(camera.ioctl('G_INPUT'));
    await hasRows(4);
    assert.match((await web.page.locator('.trace .failed').allTextContents()).join('\n'), /^.*ENODEV.*fault 1\)?$/);
    await web.page.getByLabel('Failures only').check();
    await hasRows(1);
  });

  it('keeps a failure in the trace through a flood of calls', async () => {
    const rig = await show({ profile: 'webcam' });
    const camera = await rig.open();
    await assert.rejects(camera.streamOn());
    await hasRows(2);
    for (let round = 0; round < 2; round++) {
      await Promise.all(Array.from({ length: 200 }, () => camera.getFormat()));
      await web.refreshed();
    }
    await hasRows(301);
    assert.match(await rows().last().innerText(), /STREAMON/);
  });

  it('keeps a paused trace when its rig ends, and then has the last calls too', async () => {
    const rig = await show({ profile: 'webcam', faults: [{ ioctl: 'STREAMON', errno: 'ENOSPC' }] });
    const camera = await rig.open();
    await hasRows(1);
    await button('Pause').click();
    await outcome(camera.streamOn());
    await rig.delete();
    await see(`Rig ${rig.id} has ended`);
    assert.match(await rows().innerText(), /open/);
    await button('Resume').click();
    await rows().getByText('ENOSPC').waitFor();
    assert.equal(await button('Unplug').count(), 0);
  });

  it('shows empty frames and frames that are errors, in the picture and the plots', async () => {
    const rig = await show({ profile: 'webcam' });
    void stream(await rig.open());
    await see("The stream's latest frame");
    await see(/^0.0 errors\/s/);
    const flag = web.page.getByText('Flagged as an error', { exact: true });

    await rig.addFault({ frame: 'error' });
    await flag.waitFor();
    await see(/^[1-9][\d.]+ errors\/s/);
    await rig.removeFault();
    await flag.waitFor({ state: 'detached' });

    const errors = async () => Number(/(\d+) in all/.exec(await web.page.locator('.plot.errors').innerText())[1]);
    await web.refreshed();
    const before = await errors();
    await rig.addFault({ frame: 'empty' });
    await see('the latest frame is empty, and flagged as an error');
    assert.equal(await web.page.locator('canvas').isVisible(), false);
    await until(async () => (await errors()) > before);
  });

  it('shows black frames at full brightness, as a client gets them', async () => {
    const rig = await show({ profile: 'webcam' });
    const camera = await rig.open();
    await camera.setControl('brightness', 255);
    await camera.setFormat({ pixelFormat: 'YUYV', width: 320, height: 240 });
    let last;
    void stream(camera, (frame) => (last = frame));
    await see("The stream's latest frame");
    assert.ok((await picture()).light > 200);
    await button('Black frames').click();
    await until(async () => (await picture()).light < 1 && luma(last) === 16);
  });

  it("gives an automatic control the device's value", async () => {
    const rig = await show({ profile: 'vivid' }, { clock: 'manual' });
    const camera = await rig.open();
    const gain = web.page.getByRole('slider', { name: 'Gain', exact: true });
    const seen = new Set();
    for (const time of ['7s', '5s']) {
      await rig.advance(time);
      const value = String(await camera.getControl('gain'));
      await until(async () => (await gain.inputValue()) === value);
      seen.add(value);
    }
    assert.equal(seen.size, 2);
  });

  it("lists immutable links and faults' ids", async () => {
    const rig = await show({ profile: 'isp' });
    const link = web.page.getByRole('checkbox', { name: 'Sensor A:0 → Debayer A:0 immutable' });
    assert.deepEqual([await link.isChecked(), await link.isDisabled()], [true, true]);
    await rig.removeFault((await rig.addFault({ frame: 'drop' })).id);
    const { id } = await rig.addFault({ frame: 'freeze' });
    await web.page
      .getByRole('listitem')
      .filter({ hasText: `fault ${id} {"frame":"freeze"}` })
      .waitFor();
  });

  it('names the program behind each rig', async () => {
    const rig = await show({ profile: 'webcam' });
    const rigs = web.page.getByRole('navigation', { name: 'Rigs' });
    await rigs.getByText(RegExp(`#${rig.id} · mocha[.\\w]*\\[${process.pid}\\]`)).waitFor();
    const args = ['run', '--server', web.server.address, '--token', 'sesame', '--profile', 'webcam', '/bin/cat', '-'];
    let child;
    const ended = new Promise((resolve) => (child = execFile(process.execPath, [cli, ...args], resolve)));
    try {
      await rigs.getByText(`v4l2d run cat[${child.pid}]`).click();
      await see(`made by v4l2d run cat[${child.pid}]`);
    } finally {
      child.stdin.end();
      assert.ifError(await ended);
    }
  });

  it('jumps to a device or the trace, from the list and by address', async () => {
    const names = ['front', 'back door/2', 'trace', 'side'];
    await show(names.map((name) => ({ name, profile: 'webcam' })));
    const { page } = web;
    const list = page.getByRole('navigation', { name: 'Devices' });
    const isAtTop = async (name) => {
      const [bar, card] = [await list.boundingBox(), page.getByRole('region', { name, exact: true })];
      const gap = (await card.boundingBox()).y - bar.y - bar.height;
      return bar.y === 0 && gap >= 0 && gap < 30 && (await web.hasFocus(card));
    };
    await list.getByRole('link', { name: 'trace /dev/video4' }).press('Enter');
    await until(() => isAtTop('trace'));
    await list.getByRole('link', { name: 'Trace', exact: true }).click();
    await until(() => web.hasFocus(page.getByRole('region', { name: 'Trace', exact: true })));
    await list.getByRole('link', { name: 'back door/2' }).click();
    await until(() => isAtTop('back door/2'));
    const address = page.url();
    await page.goto('about:blank');
    await page.goto(address);
    await until(() => isAtTop('back door/2'));
  });

  it('keeps the plots level and a priority in one piece on a phone', async () => {
    const { page } = web;
    await page.setViewportSize(PHONE);
    const rig = await show({ profile: 'webcam' });
    void stream(await rig.open('/dev/video0', { label: 'gst-launch-1.0[123456]' }));
    await see(/^[1-9]\d\.\d frames\/s/);
    const tops = await page.locator('.plot svg').evaluateAll((all) => all.map((svg) => svg.getBoundingClientRect().y));
    assert.deepEqual(tops, Array(3).fill(tops[0]));
    const lines = await page.getByRole('cell', { name: 'interactive' }).evaluate((cell) => {
      const range = cell.ownerDocument.createRange();
      range.selectNodeContents(cell);
      return range.getClientRects().length;
    });
    assert.equal(lines, 1);
  });

  it("keeps users' names as text, and fits a phone", async () => {
    const { page } = web;
    await page.setViewportSize(PHONE);
    const entities = [
      { kind: 'sensor', name: MARKUP },
      { kind: 'capture', name: 'Out' },
    ];
    const profile = { extends: 'isp', card: MARKUP, entities, links: [{ from: `${MARKUP}:0`, to: 'Out:0' }] };
    const rig = await show({ profile, name: MARKUP }, { name: MARKUP });
    await rig.open('/dev/video0', { label: MARKUP });
    await page.getByRole('heading', { name: MARKUP, exact: true }).waitFor();
    await page.getByLabel('A fault').fill(`frame=${MARKUP}`);
    await button('Inject').click();
    for (const place of ['.rigs', '.devices', 'td', '.graph svg text', '.link', '.trace'])
      await page.locator(place, { hasText: MARKUP }).first().waitFor();
    await page.locator('.problem', { hasText: '<img' }).waitFor();
    assert.equal(await page.locator('img').count(), 0);
    assert.equal(await page.locator('html').evaluate((html) => html.scrollWidth), PHONE.width);
    await button('Unplug').click();
    await until(async () => (await rig.state()).unplugged[0] === MARKUP);
  });
});
