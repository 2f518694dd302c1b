import {
  EntityFlag,
  EntityFunction,
  LinkFlag,
  PadFlag,
  type DeviceNode,
  type Entity,
  type MediaDevice,
} from '../../../driver-kit/index.js';
import type { UnitSettings } from './settings.js';

const KINDS = {
  camera: { label: 'Camera', function: EntityFunction.CAM_SENSOR },
  input: { label: 'Input', function: EntityFunction.V4L2_SUBDEV_UNKNOWN },
  selector: { label: 'Selector', function: EntityFunction.VID_MUX },
  processing: { label: 'Processing', function: EntityFunction.PROC_VIDEO_PIXEL_FORMATTER },
  extension: { label: 'Extension', function: EntityFunction.PROC_VIDEO_PIXEL_FORMATTER },
};

/** MEDIA_IOC_ENUM_ENTITIES gives no more of a name. */
const NAME_BYTES = 31;

export interface Streams {
  /** An output terminal's video node, and then its metadata node if it has one. */
  readonly nodesOf: (output: UnitSettings) => readonly DeviceNode[];
  readonly uniqueNames: boolean;
}

/** Adds the chains in uvcvideo's order, so that every object has the id that it has on Linux. */
export function buildGraph(
  media: MediaDevice,
  chains: readonly (readonly UnitSettings[])[],
  { nodesOf, uniqueNames }: Streams,
): void {
  const { graph } = media;
  const entities = new Map<number, Entity>();
  const names: string[] = [];
  const nameOf = ({ name }: DeviceNode): string => {
    const count = names.filter((other) => other === name).length + 1;
    names.push(name);
    if (!uniqueNames || count === 1) return name;
    const { read } = new TextEncoder().encodeInto(name, new Uint8Array(NAME_BYTES - ` ${count}`.length));
    return `${name.slice(0, read)} ${count}`;
  };
  for (const chain of chains) {
    for (const output of chain.filter(({ type }) => type === 'output')) {
      nodesOf(output).forEach((node, index) => {
        const flags = output === chain[0] && index === 0 ? EntityFlag.DEFAULT : 0;
        const entity = graph.addEntity({ name: nameOf(node), function: EntityFunction.IO_V4L, flags });
        media.interfaceOf(entity).attach(node);
        if (index === 0) entities.set(output.id, entity);
      });
    }
    for (const { id, type, name, sources } of chain) {
      const sinks = sources.map(() => PadFlag.SINK);
      const video = entities.get(id);
      if (video) graph.addPads(video, sinks);
      if (type === 'output') continue;
      const { label, function: kind } = KINDS[type];
      const pads = [...sinks, PadFlag.SOURCE];
      entities.set(id, graph.addEntity({ name: name ?? `${label} ${id}`, function: kind, subdevice: true, pads }));
    }
    for (const { id, sources } of chain) {
      sources.forEach((source, index) => {
        const [from, to] = [entities.get(feederOf(source, chain))?.pads.at(-1), entities.get(id)?.pad(index)];
        if (from && to) graph.link(from, to, LinkFlag.ENABLED | LinkFlag.IMMUTABLE);
      });
    }
  }
}

/** Some cameras name an output terminal as an extension unit's source. uvcvideo gives the unit the terminal's own. */
function feederOf(source: number, chain: readonly UnitSettings[]): number {
  return chain.find(({ id, type }) => id === source && type === 'output')?.sources[0] ?? source;
}
