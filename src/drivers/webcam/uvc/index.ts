import {
  MediaDevice,
  type ControlSet,
  type Device,
  type DeviceNode,
  type NodePart,
} from '../../../driver-kit/index.js';
import { chainsOf } from './chain.js';
import { ExtensionUnits, type Camera } from './extension-units.js';
import { buildGraph } from './graph.js';
import type { UnitSettings, UvcSettings } from './settings.js';

/** What uvcvideo makes of a camera's terminals and units. Each output terminal is a stream. */
export class UvcFunction {
  private readonly chains: UnitSettings[][];
  private readonly streams: { output: UnitSettings; extensions: ExtensionUnits }[];
  private charged = 0;

  constructor(
    private readonly device: Device,
    private readonly settings: UvcSettings,
    { streams, latency }: { streams: number; latency: number },
  ) {
    const charge = (bytes: number): void => {
      device.memory.take(bytes);
      this.charged += bytes;
    };
    const camera: Camera = { latency, mappings: 0, charge };
    const units = withOutputs(settings.units, streams);
    this.chains = chainsOf(units);
    this.streams = this.chains
      .flatMap((chain) => {
        const extensions = new ExtensionUnits(chain, camera);
        return chain.filter(({ type }) => type === 'output').map((output) => ({ output, extensions }));
      })
      .sort((a, b) => units.indexOf(a.output) - units.indexOf(b.output));
  }

  /** The part that gives a stream's video node the ioctls of its chain. Controls are mapped into `controls`. */
  partOf(stream: number, controls: ControlSet): NodePart {
    const extensions = this.streams[stream]?.extensions;
    extensions?.controlSets.push(controls);
    return { operations: extensions?.operations ?? {} };
  }

  /** Makes the media node. `nodes` has each stream's video node, and then its metadata node if it has one. */
  register(nodes: readonly (readonly DeviceNode[])[]): void {
    const { device, chains, streams } = this;
    device.limits.checkGraph(chains.flat().length - streams.length + nodes.flat().length);
    const media = new MediaDevice(device, { hardwareRevision: this.settings.hardwareRevision });
    buildGraph(media, chains, {
      nodesOf: (output) => nodes[streams.findIndex((each) => each.output === output)] ?? [],
      uniqueNames: this.settings.uniqueNames,
    });
    media.register({ numberedLast: true });
  }

  release(): void {
    this.device.memory.give(this.charged);
  }
}

/** A video node that has no output terminal gets one like the last, with an id that no descriptor can have. */
function withOutputs(units: readonly UnitSettings[], streams: number): UnitSettings[] {
  const outputs = units.filter(({ type }) => type === 'output');
  const last = outputs.at(-1);
  const missing = Math.max(streams - outputs.length, 0);
  return [...units, ...(last ? Array.from({ length: missing }, (_, index) => ({ ...last, id: 0x100 + index })) : [])];
}
