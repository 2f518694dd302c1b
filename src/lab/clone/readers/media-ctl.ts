/** What a media graph says of its device's video nodes. */
import { EntityFlag } from '../../../uapi/media.js';
import type { PrintedGraph } from '../board/printed.js';
import { hex, NodeFacts } from '../facts.js';

/** The nodes of a uvcvideo camera. Other graphs are boards. */
export function nodesOfGraph(graph: PrintedGraph): NodeFacts[] {
  const family = {};
  const entities = graph.entities.filter(({ type }) => type === 'node');
  // An excerpt may lack the node with the pictures, which is the one with a pad.
  const hasCamera = entities.some(({ pads }) => pads.length > 0);
  return (hasCamera ? entities : [undefined, ...entities]).map((entity) => {
    const number = /^\/dev\/video(\d{1,3})$/.exec(entity?.path ?? '')?.[1];
    const node = new NodeFacts('media-ctl', number === undefined ? undefined : Number(number));
    node.families.set('media-ctl', family);
    node.graph = graph;
    node.isMetadata = entity?.pads.length === 0;
    node.set('Driver name', graph.driver);
    node.set('Bus info', graph.busInfo || undefined);
    node.set('Driver version', graph.version);
    node.set('Media Driver Info: Model', graph.model);
    node.set('Media Driver Info: Serial', graph.serial);
    node.set(
      'Media Driver Info: Hardware revision',
      graph.hardwareRevision === undefined ? undefined : hex(graph.hardwareRevision),
    );
    if (!entity) return node;
    node.set('Entity Info: ID', hex(entity.id));
    node.set('Entity Info: Name', entity.name);
    node.set('Entity Info: Flags', entity.flags & EntityFlag.DEFAULT ? 'default' : undefined);
    return node;
  });
}
