/** Terminals and units from `lsusb -v`. It goes by words, so wrapping does no harm. */
import type { Notes } from '../notes.js';
import type { Unit } from './unit.js';

const HEADING = /(?=\b(?:VideoControl|VideoStreaming|AudioControl)\s+Interface\s+Descriptor:|\bEndpoint\s+Descriptor:)/;
const Subtype = { HEADER: 1, INPUT: 2, OUTPUT: 3, SELECTOR: 4, PROCESSING: 5, EXTENSION: 6 } as const;
const Terminal = { STREAMING: 0x0101, CAMERA: 0x0201, MEDIA: 0x0202 } as const;
const UNIT_TYPES: Readonly<Record<number, Unit['type']>> = {
  [Subtype.SELECTOR]: 'selector',
  [Subtype.PROCESSING]: 'processing',
  [Subtype.EXTENSION]: 'extension',
};

/** Those of the device's first video function. */
export function unitsOfDescriptors(text: string, notes: Notes): Unit[] {
  const isLogitech = /\b(?:idVendor\s+0x|ID\s+)046d\b/i.test(text);
  const units: Unit[] = [];
  const rawGuids = printsRawGuids(text);
  let headers = 0;
  for (const block of text.split(HEADING).filter((each) => each.startsWith('VideoControl'))) {
    if (field(block, 'bDescriptorSubtype') === Subtype.HEADER && ++headers > 1) {
      notes.differ("It has several video functions, each with a media node. The clone has only the first one's units.");
      break;
    }
    const unit = unitOf(block, rawGuids, notes);
    if (unit) units.push(unit);
    if (isLogitech) units.push(...logitechUnits(block));
  }
  const isBroken = units.some(({ sources }) => sources.some((source) => !units.some(({ id }) => id === source)));
  return isBroken ? inOneLine(units, notes) : units;
}

function unitOf(block: string, rawGuids: boolean | undefined, notes: Notes): Unit | undefined {
  const subtype = field(block, 'bDescriptorSubtype') ?? 0;
  const id = field(block, 'b(?:Unit|Terminal)ID');
  if (id === undefined) return undefined;
  const sources = fields(block, String.raw`(?:bSourceID|baSource(?:ID)?\(\s*\d+\))`);
  const name = /^i(?:Terminal|Selector|Processing|Extension)\s+[1-9]\d* (.{1,63})/m.exec(block)?.[1]?.trim();
  const terminal = field(block, 'wTerminalType');
  if (subtype === Subtype.INPUT) {
    const usual = terminal === Terminal.MEDIA ? `Media ${id}` : undefined;
    return { id, type: terminal === Terminal.CAMERA ? 'camera' : 'input', sources: [], name: name ?? usual };
  }
  if (subtype === Subtype.OUTPUT && terminal === Terminal.STREAMING) return { id, type: 'output', sources };
  const type = UNIT_TYPES[subtype];
  if (!type) {
    notes.differ(`The terminal or unit ${id} is left out: it is of a kind that a profile does not have.`);
    return undefined;
  }
  if (type !== 'extension') return { id, type, sources, name };
  const digits = /guidExtensionCode\s+\{([\da-f\s-]{36,40})\}/i.exec(block)?.[1]?.replace(/[\s-]/g, '');
  // A GUID's third group starts with its version, which is 4 or else 1.
  const isRaw = rawGuids ?? (/^.{14}[14]/.test(digits ?? '') && !/^.{12}[14]/.test(digits ?? ''));
  const guid = digits?.length === 32 ? guidText(Buffer.from(digits, 'hex'), isRaw) : undefined;
  return { id, type, sources, name, guid, selectors: selectorsOf(fields(block, String.raw`bmControls\(\s*\d+\)`)) };
}

/** Logitech has extension units in descriptors of its own, which lsusb prints as bytes and uvcvideo reads. */
function logitechUnits(block: string): Unit[] {
  return [...block.matchAll(/UNRECOGNIZED:((?:\s+[\da-f]{2}\b){25,255})/gi)].flatMap(([, digits = '']) => {
    const bytes = Buffer.from(digits.replace(/\s/g, ''), 'hex');
    const [, kind, subtype, id = 0] = bytes;
    const pins = bytes[21] ?? 0;
    const size = bytes[22 + pins] ?? 0;
    if (kind !== 0x41 || subtype !== 1 || bytes.length < 25 + pins + 2 * size) return [];
    const guid = guidText(bytes.subarray(4, 20), true);
    const selectors = selectorsOf([...bytes.subarray(23 + pins, 23 + pins + size)]);
    return { id, type: 'extension', sources: [...bytes.subarray(22, 22 + pins)], guid, selectors };
  });
}

/** Where a source does not exist, uvcvideo joins the units in the order of their descriptors, if there is one way. */
function inOneLine(units: readonly Unit[], notes: Notes): Unit[] {
  const of = (...types: Unit['type'][]) => units.filter(({ type }) => types.includes(type));
  const [inputs, outputs] = [of('camera', 'input'), of('output')];
  if (inputs.length !== 1 || outputs.length !== 1) return [...units];
  notes.assume('A unit names a source that is missing, so they are joined in one line, as uvcvideo does.');
  const line = [...inputs, ...of('processing', 'extension'), ...outputs];
  return line.map((unit, index) => ({
    ...unit,
    sources: line.slice(Math.max(index - 1, 0), index).map(({ id }) => id),
  }));
}

/** Older releases of lsusb print a GUID's bytes in the descriptor's order. The GUIDs of formats show which it is. */
function printsRawGuids(text: string): boolean | undefined {
  if (/-0000-1000-8000-00aa00389b71/i.test(text)) return true;
  return /-0000-0010-8000-00aa00389b71/i.test(text) ? false : undefined;
}

function guidText(bytes: Buffer, isRaw: boolean): string {
  const ends = [0, 4, 6, 8, 10, 16];
  const groups = ends.slice(1).map((end, index) => Buffer.from(bytes.subarray(ends[index], end)));
  return groups.map((group, index) => (isRaw && index < 3 ? group.reverse() : group).toString('hex')).join('-');
}

/** Bit 0 is selector 1. */
function selectorsOf(bitmap: readonly number[]): number[] {
  const all = Array.from({ length: Math.min(bitmap.length * 8, 255) }, (_, bit) => bit);
  return all.filter((bit) => ((bitmap[bit >> 3] ?? 0) >> (bit & 7)) & 1).map((bit) => bit + 1);
}

function fields(block: string, key: string): number[] {
  const pattern = new RegExp(String.raw`\b${key}\s+(0x[\da-fA-F]{1,8}|\d{1,9})\b`, 'g');
  return [...block.matchAll(pattern)].map(([, value]) => Number(value));
}

function field(block: string, key: string): number | undefined {
  return fields(block, key)[0];
}
