import type { UnitSettings } from '../../../drivers/webcam/uvc/settings.js';

/** A terminal or a unit, as far as a text tells of it. */
export interface Unit {
  id: number;
  type: UnitSettings['type'];
  sources: number[];
  /** Where it is not the one that uvcvideo makes up. */
  name?: string | undefined;
  guid?: string | undefined;
  selectors?: number[] | undefined;
}

const USUAL_NAME = /^(Camera|Input|Selector|Processing|Extension) ([1-9]\d?|1\d\d|2[0-4]\d|25[0-5])$/;

/** What a name such as "Extension 3" says. */
export function namedBy(name: string): Pick<Unit, 'id' | 'type'> | undefined {
  const [, type, id] = USUAL_NAME.exec(name) ?? [];
  return type ? { type: type.toLowerCase() as Unit['type'], id: Number(id) } : undefined;
}

/** Gives out the lowest ids that are not among `taken`. */
export function freeIds(taken: readonly (number | undefined)[]): () => number {
  const used = new Set(taken);
  let id = 0;
  return () => {
    while (used.has(++id));
    return id;
  };
}
