/** A report may print one graph several times, whole or in part. */
import { quote } from '../../../base/errors.js';
import type { Notes } from '../notes.js';
import type { PrintedGraph } from './printed.js';

/** How many graphs are searched for the one that an excerpt is of. */
const MAX_WHOLES = 64;

/** Of whole printings, the last counts. An excerpt counts only if no graph has all its entities. */
export function distinctGraphs(graphs: readonly PrintedGraph[], notes: Notes): PrintedGraph[] {
  const nameOf = ({ driver, busInfo, entities }: PrintedGraph): string =>
    JSON.stringify([driver, busInfo, entities.map(({ name }) => name)]);
  const printings = [...new Map(graphs.map((graph) => [nameOf(graph), graph])).values()].map((graph) => ({
    graph,
    keys: new Set(graph.entities.flatMap(({ id, name, inferred }) => (inferred ? [] : `${id} ${name}`))),
  }));
  const wholes = printings.slice(0, MAX_WHOLES);
  return printings.flatMap(({ graph, keys }) => {
    const isExcerpt = wholes.some(
      (other) =>
        (other.keys.size > keys.size || (!graph.driver && other.graph.driver)) &&
        (!graph.driver || (graph.driver === other.graph.driver && graph.busInfo === other.graph.busInfo)) &&
        [...keys].every((key) => other.keys.has(key)),
    );
    if (!isExcerpt) return graph;
    notes.differ(
      `The excerpt with ${quote(graph.entities[0]?.name ?? '')} is left out: the text has more of that graph elsewhere.`,
    );
    return [];
  });
}
