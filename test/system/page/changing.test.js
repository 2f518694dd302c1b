import assert from 'node:assert/strict';
import sharp from 'sharp';
import { Priority } from '../../../dist/index.js';
import { assertClose, fileWith } from '../../support/pictures.js';
import { until } from '../../support/server.js';
import { PHONE, stream, usePage } from './browser.js';

describe('changing rigs on the web page, in Chromium', function () {
  this.timeout(120_000);
  const web = usePage();
  const { show, see, button, picture, hasFocus } = web;
  const slider = (name) => web.page.getByRole('slider', { name, exact: true });
  const faultField = () => web.page.getByLabel('A fault');
  const alert = (text) => web.page.getByRole('alert').filter({ hasText: text });
  const faultsOf = async (rig) => (await rig.faults()).map(({ fault }) => JSON.parse(fault));

  it('follows a stream, is refused as a program would be, injects a fault and unplugs the camera', async () => {
    const rig = await show({ profile: 'webcam' });
    const camera = await rig.open('/dev/video0', { label: 'recorder' });
    await camera.setPriority(Priority.RECORD);
    const ended = stream(camera);
    await see("The stream's latest frame");
    await web.page.getByRole('row', { name: '#1 recorder record' }).waitFor();
    await see(/^[1-9][\d.]+ frames\/s/);

    const value = await slider('Brightness').inputValue();
    await slider('Brightness').press('End');
    await alert('EBUSY').waitFor();
    await until(async () => (await slider('Brightness').inputValue()) === value);

    await button('Drop every third frame').click();
    await see(/^[1-9][\d.]+ drops\/s/);
    await button('Unplug').click();
    assert.equal(await ended, 'ENODEV');
    await button('Plug in').click();
    await button('Unplug').waitFor();
    assert.deepEqual((await rig.state()).unplugged, []);
  });

  it('draws the media graph and switches a link', async () => {
    const rig = await show({ profile: 'isp' });
    const graph = web.page.getByRole('img', { name: 'The graph of /dev/media0' });
    const link = (name) => web.page.getByRole('checkbox', { name });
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

  it('has the picture follow a slider that is being dragged', async () => {
    await show({ profile: 'webcam' });
    const { mouse } = web.page;
    const { light } = await picture();
    const { x, y, width, height } = await slider('Brightness').boundingBox();
    await mouse.move(x + width / 2, y + height / 2);
    await mouse.down();
    await mouse.move(x + width, y + height / 2, { steps: 10 });
    await until(async () => (await picture()).light > light + 40);
    await mouse.move(x, y + height / 2, { steps: 10 });
    await until(async () => (await picture()).light < light - 40);
    await mouse.up();
    assert.equal(await slider('Brightness').inputValue(), '0');
  });

  it('makes few calls for a held arrow key, and ends at the last value', async () => {
    const rig = await show({ profile: 'webcam' });
    const { keyboard } = web.page;
    await slider('Brightness').focus();
    const start = performance.now();
    for (let step = 0; step < 90; step++) await keyboard.down('ArrowRight');
    await keyboard.up('ArrowRight');
    const seconds = (performance.now() - start) / 1000;
    const calls = async (name) => (await rig.trace()).filter(({ call }) => call === name);
    await until(async () => (await calls('S_EXT_CTRLS')).at(-1)?.argument.includes(`"value":${128 + 90}`));
    assert.equal(await slider('Brightness').inputValue(), `${128 + 90}`);
    // Four a second, however slow the machine is.
    const [sets, opens] = [(await calls('S_EXT_CTRLS')).length, (await calls('open')).length];
    assert.ok(sets <= 2 + 4 * seconds && opens <= 1 + seconds, `${sets} values and ${opens} opens in ${seconds} s`);
  });

  it('sets menus, switches and text, and keeps refused text to be corrected', async () => {
    const rig = await show({ profile: 'vivid' });
    const { page } = web;
    const camera = await rig.open();
    const becomes = (name, value) => until(async () => (await camera.getControl(name)) === value);
    const [MENU, INTEGER] = [0x0098f904, 0x0098f902];
    await page.getByRole('combobox', { name: 'Menu', exact: true }).selectOption('Menu Item 4');
    await becomes(MENU, 4);
    await page.getByRole('checkbox', { name: 'Horizontal Flip', exact: true }).check();
    await becomes('horizontal_flip', 1);
    const field = page.getByRole('textbox', { name: 'Integer 32 Bits', exact: true });
    await field.fill('12x');
    await field.press('Enter');
    await alert('takes a whole number').waitFor();
    assert.equal(await field.inputValue(), '12x');
    await field.press('Backspace');
    await field.press('Enter');
    await becomes(INTEGER, 12);
    await alert('takes a whole number').waitFor({ state: 'detached' });
    await camera.setControl(INTEGER, 13);
    await until(async () => (await field.inputValue()) === '13');
  });

  it('takes a double click for one, even if the page has changed between its halves', async () => {
    const rig = await show({ profile: 'webcam' });
    const { page } = web;
    const changes = [];
    page.on('request', (request) => request.method() === 'GET' || changes.push(new URL(request.url()).pathname));
    const slowDoubleClick = async (target, between) => {
      await target.click();
      await between();
      await page.mouse.down({ clickCount: 2 });
      await page.mouse.up({ clickCount: 2 });
    };
    await button('Freeze').dblclick();
    await button('Remove fault 1').waitFor();
    await slowDoubleClick(button('Stall'), () => button('Remove fault 2').waitFor());
    await button('Black frames').click();
    await button('Remove fault 3').waitFor();
    await slowDoubleClick(button('Remove fault 1'), () => button('Remove fault 1').waitFor({ state: 'detached' }));
    await slowDoubleClick(button('Unplug'), () => button('Plug in').waitFor());
    await web.refreshed();
    assert.deepEqual(changes, [...Array(4).fill('/page/fault'), '/page/unplug']);
    assert.deepEqual(await faultsOf(rig), [{ stream: 'stall' }, { frame: 'black' }]);
    assert.deepEqual((await rig.state()).unplugged, ['webcam']);
  });

  it('takes a fault as pairs, block YAML or 20 kB of text, and says why not a larger one', async () => {
    const rig = await show({ profile: 'webcam' });
    const { keyboard } = web.page;
    const accepted = () => until(async () => (await faultField().inputValue()) === '');
    await faultField().focus();
    for (const typed of ['ioctl=STREAMON errno=ENOSPC\n', 'frame: drop\nevery: 3\n\n', '{ frame: freeze }\n']) {
      await keyboard.type(typed);
      await accepted();
    }
    await faultField().fill(`frame: black\n#${' a long remark'.repeat(1500)}\ntimes: 2`);
    await keyboard.press('Control+Enter');
    await accepted();
    assert.deepEqual(await faultsOf(rig), [
      { ioctl: 'STREAMON', errno: 'ENOSPC' },
      { frame: 'drop', every: 3 },
      { frame: 'freeze' },
      { frame: 'black', times: 2 },
    ]);
    for (const [size, words] of [
      [20_000, /frame/],
      [300_000, /--max-yaml-size/],
    ]) {
      await faultField().fill(`frame=${'x '.repeat(size / 2)}`);
      await button('Inject').click();
      await alert(words).waitFor();
    }
  });

  it('puts a mistake beside its field on a phone, with Dismiss at hand', async () => {
    const { page } = web;
    await page.setViewportSize(PHONE);
    await show({ profile: 'vivid', faults: [{ control: 'hue', access: 'set', errno: 'EIO' }] });
    await faultField().fill('frame=dorp');
    for (const [field, key, words, tabs] of [
      [faultField(), 'Enter', 'dorp', 2],
      [slider('Hue'), 'End', 'EIO', 1],
    ]) {
      await field.press(key);
      await until(async () => {
        const [above, below] = [await field.boundingBox(), await alert(words).boundingBox()];
        const gap = below.y - above.y - above.height;
        return gap >= 0 && gap < 30 && above.y >= 0 && below.y + below.height <= PHONE.height;
      });
      for (let count = 0; count < tabs; count++) await page.keyboard.press('Tab');
      assert.ok(await hasFocus(button('Dismiss')));
      await page.keyboard.press('Enter');
      await alert(words).waitFor({ state: 'detached' });
      assert.ok(await hasFocus(field));
    }
  });

  it('keeps the focus near what has gone', async () => {
    const rig = await show({ profile: 'webcam', faults: [{ frame: 'drop' }, { frame: 'freeze' }, { frame: 'black' }] });
    const { keyboard } = web.page;
    await button('Remove fault 2').focus();
    for (const heir of ['Remove fault 3', 'Remove fault 1', 'Inject']) {
      await keyboard.press('Enter');
      await until(() => hasFocus(button(heir)));
    }
    assert.deepEqual(await rig.faults(), []);
    await slider('Brightness').focus();
    await rig.unplug();
    await until(() => hasFocus(button('Plug in')));
  });

  describe('showing a file to a camera', () => {
    const png = ([r, g, b]) =>
      sharp({ create: { width: 64, height: 48, channels: 3, background: { r, g, b } } })
        .png()
        .toBuffer();
    const isNear = (actual, colour) => actual.every((value, index) => Math.abs(value - colour[index]) < 8);
    const shows = (colour, node) => until(async () => isNear((await picture(node)).centre, colour));

    /** As the desktop does it: a drag from outside the browser. */
    async function drop(target, ...files) {
      await target.scrollIntoViewIfNeeded();
      const { x, y, width, height } = await target.boundingBox();
      const session = await web.page.context().newCDPSession(web.page);
      const drag = { x: x + width / 2, y: y + height / 2, data: { items: [], files, dragOperationsMask: 1 } };
      for (const type of ['dragEnter', 'dragOver', 'drop'])
        await session.send('Input.dispatchDragEvent', { type, ...drag });
    }

    it('works by a drop, on that camera alone, and programs get it', async () => {
      const colour = [200, 40, 120];
      const rig = await show(['front', 'back'].map((name) => ({ name, profile: 'webcam' })));
      await drop(
        web.page.getByRole('img', { name: 'The picture of /dev/video2' }),
        fileWith('wall é.png', await png(colour)),
      );
      await shows(colour, '/dev/video2');
      assert.ok(!isNear((await picture('/dev/video0')).centre, colour));
      const camera = await rig.open('/dev/video2');
      for await (const { data } of camera.frames({ pixelFormat: 'MJPG', width: 640, height: 480, frames: 1 })) {
        const pixel = await sharp(data).extract({ left: 320, top: 240, width: 1, height: 1 }).raw().toBuffer();
        assertClose([...pixel], colour, 6);
      }
    });

    it('works by keyboard, and says what is wrong with a file', async () => {
      await show({ profile: 'webcam' });
      const { page } = web;
      const pick = async (name, buffer) => {
        const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button('Show a file…').press('Enter')]);
        await chooser.setFiles({ name, buffer, mimeType: 'image/png' });
      };
      const colour = [20, 90, 220];
      await pick('a.png', await png(colour));
      await shows(colour);
      await pick('notes.png', Buffer.from('no picture'));
      await alert('notes.png').waitFor();
      await pick('large.png', Buffer.alloc(1_000_001));
      await alert('this server takes up to 1000000').waitFor();
      await drop(page.locator('canvas'), fileWith('a.png', 'a'), fileWith('b.png', 'b'));
      await alert('Give one file').waitFor();
      await shows(colour);
    });
  });
});
