/** Finds each fact of a text that a clone does not have. */
import {
  printRate,
  type ControlFacts,
  type FormatFacts,
  type Listing,
  type NodeFacts,
  type SizeFacts,
} from '../facts.js';

/** It depends on who else has the node open. */
const IGNORED = ['Priority'];
/** Stands for the formats that a sentence is about. */
const FOURCC = '{fourcc}';
const MEDIA = /^(?:Media Driver|Interface|Entity) Info/;

/** A sentence for each difference. */
export function compare(text: NodeFacts, clone: NodeFacts): string[] {
  return [
    ...compareFacts(text, clone),
    ...text.listings.flatMap((listing) => compareListing(listing, clone.listingsOf(listing.stream)[0]?.formats ?? [])),
    ...[...text.controls.values()].flatMap((control) => compareControl(control, [...clone.controls.values()])),
  ];
}

type Value = string | number | bigint | undefined;

/** Nothing, if the text does not say or both agree. */
function against(subject: string, stated: Value, ours: Value): string[] {
  const show = (value: Value): string => (value === undefined || value === '' ? 'none' : String(value));
  if (stated === undefined || show(stated) === show(ours)) return [];
  return [`${subject} is ${show(stated)} in the text, and ${show(ours)} in the clone.`];
}

function compareFacts(text: NodeFacts, clone: NodeFacts): string[] {
  const found: string[] = [];
  const missing = new Map<string, string[]>();
  for (const [subject, stated] of text.facts) {
    const [, section, key] = /^(.+?): (.*)/.exec(subject) ?? [];
    if (IGNORED.includes(subject) || (subject === 'API' && !clone.facts.has(subject))) continue;
    if (section && !clone.has(`${section}: `)) {
      const part = MEDIA.test(section) && !clone.has('Media Driver Info') ? 'media node' : section;
      missing.set(part, [...(missing.get(part) ?? []), ...(stated ? [`${key} ${stated}`] : [])]);
    } else if (key === 'Frames per second' && parseFloat(stated)) {
      found.push(...against(subject, printRate(stated), printRate(clone.get(subject) ?? 0)));
    } else
      found.push(
        ...against(subject, subject === 'Card type' ? stated.slice(0, 31).trim() : stated, clone.get(subject)),
      );
  }
  for (const [part, facts] of missing) {
    found.push(
      part === 'media node'
        ? 'The clone has no media node, so no Media Driver Info, Interface Info or Entity Info: give the output of media-ctl -p too.'
        : `The clone has no ${part} (${facts.join(', ')}).`,
    );
  }
  return found;
}

function compareListing({ tool, stream, formats }: Listing, ours: readonly FormatFacts[]): string[] {
  const lacking = (from: readonly FormatFacts[], within: readonly FormatFacts[]): string =>
    from.flatMap(({ fourcc }) => (within.some((other) => other.fourcc === fourcc) ? [] : [fourcc])).join(', ');
  const found = lacking(formats, ours) ? [`The clone does not list ${lacking(formats, ours)} for ${stream}.`] : [];
  if (tool === 'v4l2-ctl' && lacking(ours, formats))
    found.push(`The clone also lists ${lacking(ours, formats)} for ${stream}.`);
  // What is true of many formats is said once.
  const shared = new Map<string, string[]>();
  for (const [index, format] of formats.entries()) {
    // A camera may list a fourcc twice.
    const clone =
      ours[index]?.fourcc === format.fourcc ? ours[index] : ours.find(({ fourcc }) => fourcc === format.fourcc);
    for (const sentence of clone ? compareFormat(format, clone) : [])
      shared.set(sentence, [...(shared.get(sentence) ?? []), format.fourcc]);
  }
  return [...found, ...[...shared].map(([sentence, fourccs]) => sentence.replace(FOURCC, () => fourccs.join(', ')))];
}

function nameOf({ size, min, step = '1x1' }: SizeFacts): string {
  return min ? `${min} to ${size} in steps of ${step}` : size;
}

function compareFormat({ description, flags, colorimetry = {}, sizes }: FormatFacts, clone: FormatFacts): string[] {
  const ratesOf = ({ fps, fpsRange }: SizeFacts): string | undefined =>
    fpsRange
      ? `${printRate(fpsRange.min)} to ${printRate(fpsRange.max)}`
      : [...new Set(fps.map(printRate))].sort((a, b) => Number(b) - Number(a)).join(', ') || undefined;
  const unlisted = sizes.map(nameOf).filter((name) => !clone.sizes.some((size) => nameOf(size) === name));
  return [
    ...(unlisted.length > 0 ? [`The clone does not list ${FOURCC} at ${unlisted.join(', ')}.`] : []),
    ...against(`The description of ${FOURCC}`, description || undefined, clone.description),
    ...against(`The flag list of ${FOURCC}`, flags?.join(', '), clone.flags?.join(', ')),
    ...Object.entries(colorimetry).flatMap(([key, word]) =>
      against(`The ${key} of ${FOURCC}`, word, clone.colorimetry?.[key]),
    ),
    ...sizes.flatMap((size) => {
      const ours = clone.sizes.find((each) => nameOf(each) === nameOf(size));
      const mode = `${FOURCC} at ${size.size}`;
      return ours
        ? [
            ...against(`The rate of ${mode}`, ratesOf(size), ratesOf(ours)),
            ...against(`The sizeimage of ${mode}`, size.sizeImage, ours.sizeImage),
          ]
        : [];
    }),
  ];
}

function compareControl(control: ControlFacts, all: readonly ControlFacts[]): string[] {
  const { key, id, type, menu } = control;
  const clone = all.find((other) => (id === undefined ? other.key === key : other.id === id));
  if (!clone) return [`The clone has no control ${key}.`];
  if (control.isBare) return [];
  const of = (what: string, stated: Value, ours: Value): string[] => against(`The ${what} of ${key}`, stated, ours);
  const number = (value: bigint | undefined): Value => (type === 'bitmask' ? BigInt.asUintN(32, value ?? 0n) : value);
  const items = (each: ControlFacts['menu']): string =>
    [...each].map(([index, item]) => `${index}: ${type === 'intmenu' ? item.split(' ')[0] : item}`).join(', ');
  return [
    ...of('name', key, clone.key),
    ...of('type', type, clone.type),
    ...[...control.numbers].flatMap(([name, value]) => of(name, number(value), number(clone.numbers.get(name)))),
    ...of('value', control.shape?.join(', '), clone.shape?.join(', ')),
    ...of('value', control.text, clone.text),
    ...of('shape', control.dims.join('x'), clone.dims.join('x')),
    ...of('flag list', control.flags.toSorted().join(', '), clone.flags.toSorted().join(', ')),
    ...of('menu', items(menu) || undefined, items(clone.menu)),
  ];
}
