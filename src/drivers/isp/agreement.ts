import { describeFormat, isEnabled, Subdev, type BusFormat, type Entity, type Pad } from '../../driver-kit/index.js';
import type { Capture } from './capture.js';

type End = Subdev | Capture;

/**
 * Carries each source's format down its enabled links. A source whose code the next block cannot take changes to that
 * block's. What streams or is read-only stays as it is, for STREAMON to report.
 */
export function agreeOnFormats(ends: ReadonlyMap<Entity, End>): void {
  const visited = new Set<Entity>();
  const settle = (entity: Entity): void => {
    if (visited.has(entity)) return;
    visited.add(entity);
    const end = ends.get(entity);
    for (const { source, sink } of [...entity.links].filter((link) => link.sink.entity === entity && isEnabled(link))) {
      settle(source.entity);
      const [sent, expected] = [Subdev.formatOf(source), Subdev.formatOf(sink)];
      if (!sent || !expected || !(end instanceof Subdev)) continue;
      if (!end.options.padOperations?.codes(sink.index, 0, end.active).includes(sent.code))
        changeFormat(ends.get(source.entity), source, { code: expected.code });
      changeFormat(end, sink, Subdev.formatOf(source) ?? sent);
    }
  };
  for (const entity of ends.keys()) settle(entity);
  for (const [entity, end] of ends) {
    const [source] = entity.pads[0]?.remotes ?? [];
    const sent = source && Subdev.formatOf(source);
    if (sent && !(end instanceof Subdev)) end.follow(sent);
  }
}

/** Setting a sink resets the pads after it, so one that is right already is left alone. */
export function changeFormat(end: End | undefined, pad: Pad, changes: Partial<BusFormat>): void {
  if (!(end instanceof Subdev) || end.streams > 0 || end.options.readOnly) return;
  const { format } = end.active.pad(pad.index);
  const requested = { ...format, ...changes };
  if (describeFormat(requested) !== describeFormat(format))
    end.options.padOperations?.setFormat(end.active, pad.index, requested, 0);
}
