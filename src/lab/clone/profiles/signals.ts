/** The keys of a webcam node that are about what it is connected to: inputs, standards, rates and rectangles. */
import { namedStandards, Standard } from '../../../uapi/standards.js';
import { Capability } from '../../../uapi/videodev.js';
import { NONE, VIDEO, type NodeFacts } from '../facts.js';
import type { Notes, Profile } from '../notes.js';
import { selectionTargets, statusWords } from '../words.js';
import { current } from './formats.js';

const MAX_INPUTS = 64;

/** device_caps. Before Linux 3.4 there were only the device's. */
export function capabilitiesOf(node: NodeFacts): number {
  return Number(node.get('Device Caps') ?? node.get('Capabilities') ?? 0);
}

/** The status of an input, in a profile's words. */
export function statusOf(node: NodeFacts, input: number): string[] {
  return (node.get(`Input ${input}: Status`) ?? '').split(', ').filter((word) => Object.hasOwn(statusWords, word));
}

export function cloneInputs(node: NodeFacts, notes: Notes): Profile {
  const entity = node.get('Entity Info: Name');
  if (capabilitiesOf(node) & Capability.IO_MC) return { name: node.get('Input 0: Name') ?? entity, ioMc: true };
  const name = entity === node.get('Card type') ? undefined : entity?.slice(0, 31);
  if (node.get('Video input') === NONE) return { name, inputs: [] };
  const named = [...node.facts.keys()].map((subject) => Number(/^Input (\d+):/.exec(subject)?.[1] ?? 0));
  const last = named.reduce((most, index) => Math.max(most, index), 0);
  const inputs = Array.from({ length: Math.min(last + 1, MAX_INPUTS) }, (_, index) => {
    const given = node.get(`Input ${index}: Name`)?.slice(0, 31);
    if (!given && index < last) notes.assume('Inputs that the text does not name are numbered.');
    const status = statusOf(node, index);
    return { name: given, status: status.length > 0 ? status : undefined };
  });
  if (inputs.length === 1 && !inputs[0]?.status) return { name, input: inputs[0]?.name || undefined };
  return { name, inputs: inputs.map((input, index) => ({ ...input, name: input.name || `Input ${index}` })) };
}

export function cloneStandards(node: NodeFacts, notes: Notes): (string | number)[] | undefined {
  const read = (value: string | undefined): bigint => BigInt(value ?? 0) & Standard.ALL;
  const present = read(node.get('Video Standard'));
  const listed = [...node.facts].flatMap(([subject, value]) =>
    /^(Standard \d+: ID|Input \d+: Standard)$/.test(subject) ? read(value) : [],
  );
  if (present && !listed.some(Boolean)) {
    listed.push(Standard.PAL, Standard.NTSC);
    notes.assume('The text lists no TV standards, so PAL and NTSC can be set too.');
  }
  let covered = 0n;
  const standards = [present, ...listed].filter((id) => id & ~covered && (covered |= id));
  return standards.length > 0
    ? standards.map((id) => namedStandards.find((each) => each[1] === id)?.[0] ?? Number(id))
    : undefined;
}

export function cloneParameters(node: NodeFacts): Profile | false {
  if (node.get('G_PARM') === NONE) return false;
  const fact = (key: string): string | undefined => node.get(`Streaming Parameters ${VIDEO}: ${key}`);
  const listsRates = node
    .listingsOf(VIDEO)
    .every(({ formats }) => formats.every(({ sizes }) => sizes.some(({ fps, fpsRange }) => fpsRange ?? fps[0])));
  const timePerFrame = fact('Capabilities')?.includes('timeperframe');
  const readBuffers = Number(fact('Read buffers'));
  return {
    timePerFrame: timePerFrame && listsRates ? undefined : timePerFrame,
    readBuffers:
      readBuffers >= 0 && readBuffers !== (capabilitiesOf(node) & Capability.READWRITE ? 2 : 0)
        ? readBuffers
        : undefined,
  };
}

export function cloneSelection(node: NodeFacts, isUvc: boolean): Profile | 'fixed' {
  const picture = `(0,0)/${current(node, 'Width/Height')}`;
  const rects = [...selectionTargets.keys()].flatMap((target) => {
    const printed = node.get(`Selection ${VIDEO}: ${target}`);
    const [left, top, width, height] = printed?.match(/-?\d+/g)?.map(Number) ?? [];
    const key = target.replace(/_(.)/, (_, letter: string) => letter.toUpperCase());
    return printed ? [[key, printed === picture ? 'picture' : { left, top, width, height }] as const] : [];
  });
  if (isUvc && rects.every(([key, rect]) => rect === 'picture' && ['cropDefault', 'cropBounds'].includes(key)))
    return 'fixed';
  const [numerator, denominator] = (node.get(`Crop Capability ${VIDEO}: Pixel Aspect`) ?? '1/1').split('/').map(Number);
  return {
    ...Object.fromEntries(rects),
    pixelAspect: numerator === denominator ? undefined : { numerator, denominator },
  };
}
