import { Document, isMap, isScalar, visit } from 'yaml';
import { USER_CLASS } from '../../uapi/controls.js';
import type { Clone } from './index.js';
import type { Profile } from './notes.js';

type Contents = Pick<Clone, 'devices' | 'tools' | 'notes'>;

const MAX_COMMENTS = 100;
/** A map with one of these has a line for each key. */
const BLOCK_KEYS = ['sizes', 'profile', 'driver', 'pads', 'units', 'controls'];

/** Everything that `clone` has to tell, one line each, such as `Assumed: ...`. */
export function reportOf({ devices, notes }: Contents): string[] {
  const named = devices.map(({ profile, notes }, index) => ({
    notes,
    name: devices.length > 1 ? `device ${index + 1} (${JSON.stringify(profile.card ?? profile.driver)}): ` : '',
  }));
  const kinds = { assumptions: 'Assumed', differences: 'Differs', unreadLines: 'Not understood' };
  return Object.entries(kinds).flatMap(([kind, label]) =>
    [{ notes, name: '' }, ...named].flatMap(({ notes, name }) =>
      [...notes[kind as keyof typeof kinds]].map((sentence) => `${label}: ${name}${sentence}`),
    ),
  );
}

/** A profile may be only so large, and stderr has the whole report. */
function shortened(lines: readonly string[]): string[] {
  const more = lines.length - MAX_COMMENTS;
  return [...lines.slice(0, MAX_COMMENTS), ...(more > 0 ? [`And ${more} more lines.`] : [])];
}

/** A profile, or for several devices a rig, with the report on top. Each size and each control has one line. */
export function toYaml(clone: Contents): string {
  const { devices, tools } = clone;
  const isFree = (node: number | undefined): boolean =>
    devices.filter(({ firstNumber }) => firstNumber === node).length === 1;
  const content: Profile =
    devices.length === 1
      ? { ...devices[0]?.profile }
      : {
          devices: devices.map(({ profile, firstNumber }) => ({
            node: isFree(firstNumber) ? firstNumber : undefined,
            profile,
          })),
        };
  const document = new Document({ version: 1, ...content }, { aliasDuplicateObjects: false });
  visit(document, {
    Pair(_, { key, value }) {
      const name = isScalar(key) ? String(key.value) : '';
      // An entity's id is small, and a control's is not.
      const isHex =
        isScalar(value) && (name === 'hardwareRevision' || (name === 'id' && Number(value.value) >= USER_CLASS));
      if (isHex && typeof value.value === 'number') value.format = 'HEX';
    },
    Map(_, map, path) {
      const isNode = map.has('formats') && !map.has('flags');
      map.flow = path.some(isMap) && !isNode && !BLOCK_KEYS.some((key) => map.has(key));
    },
    Seq(_, list) {
      list.flow = list.items.every(isScalar);
    },
  });
  document.commentBefore = [`Cloned from the output of ${tools.join(', ')}.`, ...shortened(reportOf(clone))]
    .map((line) => ` ${line}`)
    .join('\n');
  return document.toString({ lineWidth: 0 });
}
