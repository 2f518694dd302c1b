// Unmodified programs hear of an unplug and a replug, and find a whole sysfs, as an unprivileged user under a seccomp filter.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRig } from '../../../dist/index.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/server.js';
import { compileProgram } from './linux.js';
import { assertBars } from './pictures.js';
import { POD_PACKAGES, usePod } from './pod.js';

const NOBODY = 65534;

const PYUDEV = `
import pyudev
monitor = pyudev.Monitor.from_netlink(pyudev.Context())
monitor.filter_by('video4linux')
monitor.filter_by('usb', 'usb_device')
monitor.start()
print('ready')
for device in iter(monitor.poll, None):
    print(device.action, device.device_node, device.get('ID_SERIAL_SHORT'), device.get('ID_V4L_CAPABILITIES'))`;

const PAGE = `<!doctype html><video autoplay muted></video><script type="module">
const { mediaDevices } = navigator;
const video = document.querySelector('video');
const report = (body) => fetch('/report', { method: 'POST', body: body + '\\n' });
async function capture() {
  video.srcObject = await mediaDevices.getUserMedia({ video: { width: 640, height: 480 } });
  for (let frame = 0; frame < 5; frame++) await new Promise((shown) => video.requestVideoFrameCallback(shown));
  const canvas = new OffscreenCanvas(640, 480).getContext('2d');
  canvas.drawImage(video, 0, 0);
  await report('row ' + canvas.getImageData(0, 240, 640, 1).data + ' ends');
}
mediaDevices.ondevicechange = async () => {
  const cameras = (await mediaDevices.enumerateDevices()).filter(({ kind }) => kind === 'videoinput');
  await report(cameras.length + ' cameras');
  if (cameras.length > 0) await capture().catch(report);
};
await capture().catch(report);
</script>`;

const FIREFOX_PREFERENCES = {
  'media.navigator.permission.disabled': true,
  'media.devices.unfocused.enabled': true,
  'network.dns.disabled': true,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

/** What a program has said. */
class Transcript {
  all = '';
  #heard = 0;

  add = (piece) => (this.all += piece);

  /** Waits for `pattern` in what follows the last match. */
  async next(pattern, milliseconds = 40_000) {
    const find = () => pattern.exec(this.all.slice(this.#heard));
    await until(find, milliseconds).catch(() => assert.fail(`no ${pattern} in:\n${this.all.slice(-4000)}`));
    const match = find();
    this.#heard += match.index + match[0].length;
    return match;
  }
}

describe('hot-plug', function () {
  this.timeout(120_000);
  needs({
    apt: [
      ...POD_PACKAGES,
      ...['python3-pyudev', 'inotify-tools', 'usbutils', 'guvcview', 'chromium', 'firefox-esr'],
      ...['gstreamer1.0-tools', 'gstreamer1.0-plugins-base-apps', 'gstreamer1.0-plugins-good'],
      ...['pipewire', 'wireplumber', 'gstreamer1.0-pipewire', 'dbus-daemon'],
    ],
  });
  let pod;
  let rig;
  let home;
  let env;
  let exits;

  before(async () => (pod = await usePod()));

  beforeEach(async () => {
    rig = await startRig({ devices: [{ profile: 'webcam' }] });
    home = mkdtempSync(join(pod.home, 'user'));
    if (process.getuid() === 0) chownSync(home, NOBODY, NOBODY);
    // Nothing may reach the desktop of whoever runs the tests.
    const nowhere = `unix:path=${home}/no-bus`;
    env = { ...rig.env, HOME: home, XDG_RUNTIME_DIR: home };
    env.DBUS_SYSTEM_BUS_ADDRESS = env.DBUS_SESSION_BUS_ADDRESS = nowhere;
    exits = [];
  });

  afterEach(async () => {
    await rig.delete();
    await Promise.all(exits);
  });

  function start(command, ...args) {
    const child = pod.spawn(['--end-with-rig', '--', command, ...args], { env, cwd: home });
    const said = new Transcript();
    for (const stream of [child.stdout, child.stderr]) stream.on('data', said.add);
    exits.push(once(child, 'close'));
    return said;
  }

  async function outputOf(command, ...args) {
    const said = start(command, ...args);
    assert.equal((await exits.at(-1))[0], 0, said.all);
    return said.all;
  }

  async function replug(said, gone, back) {
    await rig.unplug();
    await said.next(gone, 1000);
    await rig.plug();
    await said.next(back, 1000);
  }

  it("reaches pyudev through its filter, with udev's properties", async () => {
    const said = start('/usr/bin/python3', '-uc', PYUDEV);
    await said.next(/ready\n/);
    await replug(said, /remove \/dev\/bus.*\n/, /bind \/dev\/bus.*\n/);
    assert.deepEqual(said.all.trim().split('\n').slice(1), [
      'remove /dev/video0 V4L2D0001 :capture:',
      'remove /dev/video1 V4L2D0001 :',
      'unbind /dev/bus/usb/001/002 V4L2D0001 None',
      'remove /dev/bus/usb/001/002 V4L2D0001 None',
      'add /dev/bus/usb/001/003 V4L2D0001 None',
      'add /dev/video0 V4L2D0001 :capture:',
      'add /dev/video1 V4L2D0001 :',
      'bind /dev/bus/usb/001/003 V4L2D0001 None',
    ]);
  });

  it("leaves a monitor of other subsystems on the machine's own socket", async () => {
    const script = `
import os, pyudev
for subsystem in 'input', 'video4linux', 'usb':
    monitor = pyudev.Monitor.from_netlink(pyudev.Context())
    monitor.filter_by(subsystem)
    monitor.start()
    print(str(os.fstat(monitor.fileno()).st_ino) in open('/proc/net/netlink').read().split())`;
    assert.equal(await outputOf('/usr/bin/python3', '-c', script), 'True\nFalse\nFalse\n');
  });

  for (const [linking, flags] of Object.entries({ dynamic: [], static: ['-static'] })) {
    it(`reaches a ${linking} program that reads netlink and inotify itself`, async () => {
      const said = start(pod.add(await compileProgram('watcher', flags)));
      await said.next(/ready\n/);
      await replug(said, /^remove@\S+\/1-1 /m, /^bind@\S+\/1-1 /m);
      const path = '/devices/platform/v4l2d/usb1/1-1/1-1:1.0/video4linux/video0';
      const properties = `ACTION=add DEVPATH=${path} SUBSYSTEM=video4linux MAJOR=81 MINOR=0 DEVNAME=video0`;
      assert.match(said.all, new RegExp(`^add@${path} ${properties} SEQNUM=\\d+ $`, 'm'));
      assert.deepEqual(said.all.match(/^\w+ \/dev\/video0$/gm), ['deleted /dev/video0', 'created /dev/video0']);
    });
  }

  for (const way of ['auto', 'syscalls']) {
    it(`reaches a thread that was reading before the watch was added again, by ${way}`, async () => {
      const script = `
import ctypes, os, struct, threading, time
libc = ctypes.CDLL(None)
fd = libc.inotify_init()
def read():
    while events := os.read(fd, 4096):
        while events:
            watch, _, _, size = struct.unpack('iIII', events[:16])
            print(watch, events[16:16 + size].rstrip(b'\\0').decode())
            events = events[16 + size:]
threading.Thread(target=read).start()
time.sleep(0.3)
IN_DELETE = 0x200
first = libc.inotify_add_watch(fd, b'/dev', IN_DELETE)
libc.inotify_rm_watch(fd, first)
os.write(2, b'watching %d after %d\\n' % (libc.inotify_add_watch(fd, b'/dev', IN_DELETE), first))`;
      env.V4L2D_INTERCEPT = way;
      const said = start('/usr/bin/python3', '-uc', script);
      const [line, watch, first] = await said.next(/watching (\d+) after (\d+)\n/);
      await rig.unplug();
      await said.next(/v4l\n/);
      assert.equal(said.all.replace(line, ''), `${first} \n${watch} video0\n${watch} video1\n${watch} v4l\n`);
    });
  }

  it('reaches inotifywait', async () => {
    const said = start('inotifywait', '-m', '-e', 'create,delete,attrib', '/dev', '/dev/v4l/by-id');
    await said.next(/Watches established/);
    await replug(said, /by-id\/ DELETE usb-.*-index0[^]*DELETE,ISDIR v4l/, /CREATE,ISDIR v4l/);
    assert.deepEqual(said.all.match(/(?<=^\/dev\/ )\w+(?= video0$)/gm), ['ATTRIB', 'DELETE', 'CREATE', 'ATTRIB']);
  });

  it('reaches gst-device-monitor', async () => {
    const said = start('stdbuf', '-oL', 'gst-device-monitor-1.0', '--follow', 'Video/Source');
    await said.next(/Device found:\s+name +: v4l2d Webcam/);
    await replug(said, /Device removed:\s+name +: v4l2d Webcam/, /Device found:\s+name +: v4l2d Webcam/);
  });

  it('reaches PipeWire, which captures again', async () => {
    const script = `pipewire & until [ -S pipewire-0 ]; do sleep 0.1; done
      wireplumber -c main.conf & WIREPLUMBER_DEBUG=I:script/create-item wireplumber -c policy.conf &
      exec stdbuf -oL pw-link --monitor --output`;
    const said = start('dbus-run-session', 'sh', '-c', script);
    const seesBars = async (since) => {
      // WirePlumber destroys a stream that comes before it has taken the camera in.
      await until(() => said.all.includes('activated item for node', since), 40_000);
      const pipeline = 'pipewiresrc num-buffers=1 ! video/x-raw,width=640,height=480 ! videoconvert';
      await outputOf('gst-launch-1.0', ...`${pipeline} ! video/x-raw,format=RGB ! filesink location=frame`.split(' '));
      const frame = readFileSync(join(home, 'frame'));
      assertBars((x) => frame.subarray((240 * 640 + Math.floor(x * 640)) * 3).subarray(0, 3));
    };
    await said.next(/^[=+] v4l2/m);
    await seesBars(0);
    await replug(said, /^- v4l2/m, /^\+ v4l2/m);
    await seesBars(said.all.search(/^- v4l2/m));
  });

  const browsers = {
    Chromium: () => [
      ...['chromium', '--headless', '--no-sandbox', '--disable-gpu', '--use-fake-ui-for-media-stream'],
      ...['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
      `--user-data-dir=${home}`,
    ],
    Firefox() {
      const lines = Object.entries(FIREFOX_PREFERENCES).map(([name, value]) => `user_pref("${name}", ${value});\n`);
      writeFileSync(join(home, 'user.js'), lines.join(''));
      return ['firefox-esr', '--headless', '--no-remote', '--profile', home];
    },
  };

  for (const [name, command] of Object.entries(browsers)) {
    it(`reaches a page in ${name}, which captures again`, async () => {
      const said = new Transcript();
      const site = createServer(async (request, response) => {
        if (request.url === '/report') said.add(await text(request));
        response.setHeader('content-type', 'text/html').end(PAGE);
      });
      const seesBars = async () => {
        const row = (await said.next(/row (\S+) ends/))[1].split(',').map(Number);
        assertBars((x) => row.slice(Math.floor(x * 640) * 4).slice(0, 3));
      };
      await once(site.listen(0, '127.0.0.1'), 'listening');
      try {
        start(...command(), `http://127.0.0.1:${site.address().port}/`);
        await seesBars();
        await replug(said, /0 cameras/, /1 cameras/);
        await seesBars();
      } finally {
        site.close().closeAllConnections();
      }
    });
  }

  it('reports an unplug when the rig goes, and then stays quiet', async () => {
    const watcher = spawn(await compileProgram('watcher'), { env: await rig.programEnv() });
    const said = new Transcript();
    watcher.stdout.on('data', said.add);
    try {
      await said.next(/ready\n/);
      await rig.delete();
      await said.next(/^remove@\S+\/1-1 /m);
      await sleep(500);
      const sleeps = () => readFileSync(`/proc/${watcher.pid}/status`, 'utf8').includes('S (sleeping)');
      await until(sleeps, 1000);
    } finally {
      watcher.kill();
    }
  });

  describe('sysfs', () => {
    it('lets guvcview take a photo', async () => {
      const quiet = ['--gui=none', '--render=none', '--audio=none', '--exit_on_term'];
      await outputOf('guvcview', ...quiet, '--photo_timer=0.2', '--photo_total=1', `--image=${home}/photo.jpg`);
      const photo = readdirSync(home).find((file) => file.startsWith('photo'));
      assert.equal(readFileSync(join(home, photo)).readUInt16BE(), 0xffd8);
    });

    it('shows lsusb the camera and its interfaces', async () => {
      const listed = await outputOf('lsusb', '-v', '-d', '1209:');
      assert.match(listed, /Bus 001 Device 002: ID 1209:0001[^]*bInterfaceSubClass +1 [^]*bInterfaceSubClass +2 /);
    });

    it('has a dev_debug that follows the trace, and sets it', async () => {
      await rig.setDebug(2);
      const script = `cd /sys/class/video4linux/video0; cat dev_debug
        echo 0x1f > dev_debug; cat dev_debug
        for bad in abc 70000; do echo $bad | tee dev_debug > /dev/null; done; cat dev_debug`;
      assert.equal(
        await outputOf('bash', '-c', `exec 2>&1; ${script}`),
        '2\n31\ntee: dev_debug: Invalid argument\ntee: dev_debug: Numerical result out of range\n31\n',
      );
      assert.equal((await rig.devices())[0].nodes[0].debug, 31);
    });

    it('sends the event that is written to a uevent file', async () => {
      const script = `${PYUDEV.replace("print('ready')", "open('/sys/class/video4linux/video1/uevent', 'w').write('change')")}
    break`;
      assert.equal(await outputOf('/usr/bin/python3', '-c', script), 'change /dev/video1 V4L2D0001 :\n');
    });

    for (const way of ['auto', 'syscalls']) {
      it(`lets chmod shut a user out of a node, by ${way}`, async () => {
        env.V4L2D_INTERCEPT = way;
        const script = `exec 2>&1; chmod 440 /dev/video0; stat -c '%A %t' /dev/video0
          true < /dev/video0 && echo reads; true <> /dev/video0; chmod 644 /sys/class/video4linux/video0/name; true`;
        assert.match(
          await outputOf('bash', '-c', script),
          /^cr--r----- 51\nreads\n.*Permission denied\n.*Operation not permitted\n$/,
        );
      });
    }

    it('keeps a driver without devices, lists usbfs, and refuses an attribute whose device has gone', async () => {
      const script = `exec 2>&1 3>/sys/class/video4linux/video0/dev_debug; ls /dev/bus/usb/*; cd /sys/bus/usb/drivers
        echo 1-1 > usb/unbind; echo uvcvideo/*; python3 -c 'import os; os.write(3, b"1")' 2>&1 | tail -1; true`;
      assert.match(
        await outputOf('bash', '-c', script),
        /^001\n002\nuvcvideo\/bind uvcvideo\/module uvcvideo\/unbind\n.*No such device\n$/,
      );
    });

    it('unbinds and binds a driver, while the USB device stays', async () => {
      const script = `exec 2>&1; cd /sys/bus/usb/drivers/uvcvideo
        tell() { echo $2 | tee $1 > /dev/null; }
        tell bind 1-1:1.0; tell unbind 9-9:1.0
        echo 1-1:1.0 > unbind; echo /dev/video* *; cat ../../devices/1-1/devnum
        echo 1-1:1.0 > bind; echo /dev/video* *; cat ../../devices/1-1/devnum`;
      assert.deepEqual((await outputOf('bash', '-c', script)).trim().split('\n'), [
        ...['tee: bind: Device or resource busy', 'tee: unbind: No such device'],
        ...['/dev/video* bind module unbind', '2', '/dev/video0 /dev/video1 1-1:1.0 1-1:1.1 bind module unbind', '2'],
      ]);
    });
  });
});
