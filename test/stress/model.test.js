import assert from 'node:assert/strict';
import fc from 'fast-check';
import { BufferType, Cid, EventType, Memory, Poll } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { scale, seeded } from '../support/seeded.js';
import { until, useServer } from '../support/server.js';

const type = BufferType.VIDEO_CAPTURE;
const small = { width: 160, height: 120 };
const raw = (camera, method, signal) => camera.endpoint.video[method]({ handle: camera.token, type }, { signal });

/** What a handle can do. `n` is a small number, and `signal` may abort later. */
const calls = {
  start: (camera) => camera.start(small),
  request: (camera, n) => camera.requestBuffers(n),
  create: (camera, n) =>
    camera.ioctl('CREATE_BUFS', { count: n, memory: Memory.MMAP, format: { type, pix: { sizeImage: 700_000 } } }),
  queue: (camera, n) => camera.queueBuffer(n),
  dequeue: (camera, n, signal) => camera.dequeueBuffer({ signal, timeoutMs: n ? undefined : 50 }),
  cancelledDequeue: (camera, n, signal) => raw(camera, 'dequeueBuffer', signal),
  frames: (camera, n, signal) => collect(raw(camera, 'streamFrames', signal)),
  on: (camera) => camera.streamOn(),
  off: (camera) => camera.streamOff(),
  format: (camera) => camera.setFormat(small),
  priority: (camera, n) => camera.setPriority(n),
  control: (camera, n, signal) => camera.setControl('hue', n, { signal }),
  subscribe: (camera) => camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.HUE }),
  event: (camera, n, signal) => camera.ioctl('DQEVENT', {}, { signal }),
  read: (camera, n, signal) => camera.read(20_000 * n, { signal }),
  poll: (camera, n, signal) => camera.poll(Poll.IN | Poll.PRI, { signal, timeoutMs: n ? undefined : 70 }),
  map: (camera) => camera.endpoint.file.map({ handle: camera.token, length: 4096, protection: 1 }),
  export: (camera, n) => camera.ioctl('EXPBUF', { type, index: n }),
  close: (camera) => camera.close(),
};

const faults = [
  { ioctl: ['S_CTRL', 'QBUF', 'STREAMOFF', 'REQBUFS'], delay: '50ms', times: 2 },
  { ioctl: ['STREAMON', 'DQBUF', 'QBUF'], errno: 'EIO', times: 1 },
  { call: 'read', delay: '40ms', times: 1 },
  { late: '80ms', times: 2 },
  { stream: 'fail', times: 1 },
  { unplug: true, afterFrames: 2, replugAfter: '20ms' },
  { allocation: true, times: 1 },
];

const handleStep = fc.record({
  call: fc.constantFrom('start', 'start', 'queue', 'dequeue', ...Object.keys(calls)),
  handle: fc.nat(3),
  n: fc.nat(3),
});
const rigStep = fc.record({
  act: fc.constantFrom(
    'advance',
    'advance',
    'advance',
    'abort',
    'abort',
    'fault',
    'open',
    'open',
    'check',
    'unplug',
    'plug',
    'suspend',
    'resume',
  ),
  n: fc.nat(6),
});
const steps = fc.array(fc.oneof({ arbitrary: handleStep, weight: 3 }, { arbitrary: rigStep, weight: 2 }), {
  minLength: 30,
  maxLength: 60,
});

describe('many handles at once', function () {
  this.timeout(60_000 * scale);
  const bugs = [];
  const quiet = () => {};
  const lab = useServer({ log: { debug: quiet, info: quiet, warn: quiet, error: (_, message) => bugs.push(message) } });

  /** Every buffer is in exactly one place: the lists of the queue agree with each buffer's state. */
  function checkQueues(machine) {
    for (const node of new Set([...machine.handles].map((handle) => handle.node))) {
      for (const queue of node.parts.flatMap((part) => part.queues ?? [])) {
        const count = (...states) => queue.buffers.all().filter(({ state }) => states.includes(state)).length;
        assert.equal(queue.queuedCount, count('queued', 'active', 'done', 'error'));
        assert.equal(queue.doneCount, count('done', 'error'));
        assert.ok(queue.available <= count('active'));
        assert.ok(queue.streaming || count('active', 'done', 'error') === 0);
        assert.ok(!queue.owner || node.handles.has(queue.owner));
      }
    }
  }

  async function play(locking, script) {
    const rig = await lab.client.createRig({
      clock: 'manual',
      devices: [{ profile: { extends: 'webcam', locking, readIdleAfter: 2, default: { size: '160x120' } } }],
    });
    const { machine } = lab.server.lab.rig(rig.token);
    const locks = new Set();
    const cameras = await Promise.all([0, 1, 2, 3].map(() => rig.open()));
    const everOpened = [...cameras];
    const [running, controllers] = [new Set(), []];
    const launch = (promise) => {
      const settled = promise.catch((error) =>
        (error.errno || error.name === 'AbortError') && error.reason !== 'INTERNAL'
          ? undefined
          : bugs.push(error.message),
      );
      running.add(settled);
      settled.then(() => running.delete(settled));
    };
    const acts = {
      advance: (n) => rig.advance(n * 15, { patienceMs: 50 }),
      abort: (n) => controllers.splice(-1 - n, 1)[0]?.abort(),
      fault: (n) => rig.addFault(faults[n]),
      check: () => rig.state(),
      async open(n) {
        const path = (await rig.devices())[0]?.nodes[0].path;
        const camera = await rig.open(path).catch((error) => assert.ok(error.errno));
        if (camera) everOpened.push((cameras[n % 4] = camera));
      },
      ...Object.fromEntries(
        ['unplug', 'plug', 'suspend', 'resume'].map((name) => [name, (n) => n < 3 && launch(rig[name]())]),
      ),
    };

    for (const { call, handle, act, n } of script) {
      if (act) await acts[act](n);
      else launch(calls[call](cameras[handle], n, controllers[controllers.push(new AbortController()) - 1].signal));
      // Now and then the server gets to see a call before the next is made.
      if (n % 2) await rig.devices();
      for (const handle of machine.handles) locks.add(handle.node.lock).add(handle.node.queueLock(handle));
      checkQueues(machine);
    }

    // Nothing deadlocks: with every node closed and time passing, every call ends.
    for (const camera of everOpened) launch(camera.close());
    await until(async () => (await rig.advance('50ms')) && running.size === 0);
    const exported = [...machine.handles].filter((handle) => handle.node.kind === 'dmabuf');
    await Promise.all(exported.map((handle) => handle.close()));
    await until(async () => (await rig.advance('50ms')) && machine.handles.size === 0);
    await rig.advance('50ms');
    assert.deepEqual(
      [machine.memory.used, machine.clock.pendingTimers, [...locks].filter((lock) => lock?.holder), bugs],
      [0, 0, [], []],
    );
    await rig.delete();
  }

  it('never deadlock, keep each buffer in one place, and leave no lock, timer, handle or byte', async () => {
    await fc.assert(fc.asyncProperty(fc.constantFrom('split', 'single', 'none'), steps, play), seeded(15));
    const { host } = lab.server.lab;
    assert.deepEqual([host.handles.size, host.pools.handles.used, host.bufferMemory], [0, 0, 0]);
    assert.ok(host.counters.framesCaptured > 10, 'the scripts must reach streaming');
  });
});
