// A cluster of one real node. The control plane runs on this machine's loopback, and the node in QEMU.
import { setTimeout as sleep } from 'node:timers/promises';
import { freePorts, useControlPlane } from '../system/kubernetes/control-plane.js';
import { makeDisk } from './disk.js';
import { buildImages } from './images.js';
import { bootNode, importImages } from './machine.js';
import { nodeFiles, serviceRanges } from './settings.js';

const PATIENCE_MS = 600_000;

let prepared;

/** Gives the enclosing suite a cluster of this kind. The result has `namespace(name)` and `until(check)`. */
export function useCluster(kind) {
  let system, machine;
  before('build the images, and put them on the disk of a node', async function () {
    this.timeout(3_600_000);
    system = await (prepared ??= prepare());
  });

  const controlPlane = useControlPlane({ serviceRanges: serviceRanges(kind), forNodes: true });

  /** Asks again until `check` gives something true, and returns that. It leaves the processor to the node. */
  async function until(check) {
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline && machine.isRunning(); await sleep(3000)) {
      const result = await check();
      if (result) return result;
    }
    throw new Error(`${machine.isRunning() ? 'never came true' : 'the node stopped before'}: ${check}`);
  }

  const showLog = () => console.log(`The end of the node's log:\n${machine.log().slice(-6000)}`);

  before('boot the node', async () => {
    const [kubeletPort] = await freePorts(1);
    const { port: apiPort, ca, token } = controlPlane.access();
    const files = nodeFiles(kind, { ca, token, kubeletPort });
    machine = await bootNode(system, { files, kernelFlags: kind.kernelFlags, apiPort, kubeletPort });
    const { list } = await controlPlane.namespace('node');
    const isReady = (node) => node.status.conditions.some(({ type, status }) => type === 'Ready' && status === 'True');
    const node = await until(async () => (await list('nodes')).find(isReady)).catch((error) => {
      showLog();
      throw error;
    });
    const { kernelVersion, kubeletVersion, containerRuntimeVersion } = node.status.nodeInfo;
    console.log(`    Linux ${kernelVersion}, kubelet ${kubeletVersion}, ${containerRuntimeVersion}`);
  });

  afterEach(function () {
    if (this.currentTest.state === 'failed') showLog();
  });

  after('stop the node', () => machine?.stop());

  return { namespace: controlPlane.namespace, until };
}

async function prepare() {
  if (process.arch !== 'x64')
    throw new Error('the node is x86-64, and its images are built of the programs of this machine');
  const archives = await buildImages();
  const system = await makeDisk();
  await importImages(system, archives);
  return system;
}
