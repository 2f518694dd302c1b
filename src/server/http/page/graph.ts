import type { DeviceNode } from '../../../core/node.js';
import { GetTopologyResponse } from '../../../gen/v4l2d/v1/media.js';
import { MediaDevice } from '../../../media/device.js';
import { graphDot } from '../../../media/drawing.js';
import { isEnabled, type DataLink, type Pad } from '../../../media/entity.js';
import { topologyOf } from '../../../media/graph-operations.js';
import type { Graph } from '../../../media/graph.js';
import { describeFormat, Subdev } from '../../../media/subdev.js';
import { LinkFlag } from '../../../uapi/media.js';
import type { GraphView } from './view.js';

/** Undefined unless it is a media node. */
export function graphView(node: DeviceNode): GraphView | undefined {
  const graph = MediaDevice.of(node)?.graph;
  if (!graph || !node.registered) return undefined;
  const topology = GetTopologyResponse.fromPartial(topologyOf(graph));
  const paths = new Map<number, string>();
  for (const { id, major, minor } of topology.interfaces) {
    const file = node.device.nodes.find((each) => each.registered && each.major === major && each.minor === minor);
    if (file) paths.set(id, file.path);
  }
  const formats = new Map<number, string>();
  for (const pad of [...graph.entities].flatMap((entity) => entity.pads)) {
    const format = Subdev.formatOf(pad);
    if (format) formats.set(pad.id, describeFormat(format));
  }
  const end = ({ entity, index }: Pad): string => `${entity.name}:${index}`;
  return {
    dot: graphDot({ topology, paths, formats }),
    links: dataLinks(graph).map((link) => ({
      id: link.id,
      name: `${end(link.source)} → ${end(link.sink)}`,
      enabled: isEnabled(link),
      immutable: (link.flags & LinkFlag.IMMUTABLE) !== 0,
    })),
  };
}

export function dataLinks(graph: Graph): DataLink[] {
  return [...new Set([...graph.entities].flatMap((entity) => [...entity.links]))];
}
