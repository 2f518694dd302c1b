/** The byte stream of H.264 and HEVC: NAL units, each behind a start code. */
import { BitReader, DamagedHeader } from './bit-reader.js';
import type { StreamHeader, Unit, UnitReader } from './units.js';

const START_CODE = Buffer.from([0, 0, 1]);
/** No field that we read lies further into a NAL unit. */
const HEADER_BYTES = 2048;
const SLICE_HEADER_BYTES = 32;
/** Larger ones are taken to be damaged. */
const MAX_UNIT_BYTES = 16 << 20;
const MAX_UNIT_NALS = 8192;
const MAX_PARAMETER_SET_BYTES = 4096;
const MAX_CARRIED_BYTES = 1 << 16;
const NALS_IN_A_STEP = 512;

/** What one NAL unit is. */
export type Nal =
  | { role: 'slice'; isFirst: boolean; kind: Unit['kind']; pictureSet: number }
  | { role: 'sequence set'; id: number; header: StreamHeader }
  | { role: 'picture set'; id: number; sequenceSet: number }
  | { role: 'video set'; id: number }
  /** It comes before the slices of its picture. */
  | { role: 'prefix'; isRecoveryPoint?: boolean }
  | { role: 'other' };

/** Reads a NAL unit, given without its start code. It throws `DamagedHeader`. */
export type NalSyntax = (nal: Buffer) => Nal;

/** The fields after a NAL unit's own header, without the bytes that keep start codes out of them. */
export function fieldsOf(nal: Buffer, start: number, isSlice = false): BitReader {
  const bytes = nal.subarray(start, isSlice ? SLICE_HEADER_BYTES : HEADER_BYTES);
  return new BitReader(bytes.filter((byte, at) => byte !== 3 || bytes[at - 1] !== 0 || bytes[at - 2] !== 0));
}

/** The NAL units of some bytes that begin with one, each with its start code. */
export function* nalUnits(bytes: Buffer): Generator<{ whole: Buffer; nal: Buffer }> {
  for (let start = 0; start < bytes.length;) {
    const code = bytes.indexOf(START_CODE, start);
    if (code < 0) return;
    const end = endOfNal(bytes, code) ?? bytes.length;
    yield { whole: bytes.subarray(start, end), nal: bytes.subarray(code + START_CODE.length, end) };
    start = end;
  }
}

/** Where the next start code begins, with the zero that may lead it. */
function endOfNal(bytes: Buffer, code: number): number | undefined {
  const next = bytes.indexOf(START_CODE, code + START_CODE.length);
  return next < 0 ? undefined : bytes[next - 1] === 0 ? next - 1 : next;
}

interface OpenUnit<Tag> extends Omit<Unit, 'parameterSets'> {
  bytes: Uint8Array[];
  length: number;
  kind: Unit['kind'];
  header: StreamHeader | undefined;
  isDamaged: boolean;
  isRecoveryPoint: boolean;
  tag: Tag;
}

export class AnnexBReader<Tag> implements UnitReader<Tag> {
  private rest: Buffer = Buffer.alloc(0);
  /** The tags of the buffer in which `rest` begins, and of the newest. */
  private tags: readonly [Tag, Tag] | undefined;
  private isOpenEnded = false;
  private open: OpenUnit<Tag> | undefined;
  /** Headers that had a buffer to themselves. The next picture takes them along. */
  private carried: Pick<OpenUnit<Tag>, 'bytes' | 'length' | 'isRecoveryPoint'> | undefined;
  private readonly headers = new Map<number, StreamHeader>();
  private readonly sequenceSetOf = new Map<number, number>();
  private readonly sets = new Map<string, Uint8Array>();
  private parameterSets: readonly Uint8Array[] | undefined;

  constructor(private readonly syntax: NalSyntax) {}

  get isHolding(): boolean {
    return this.rest.length > 0 || this.open !== undefined;
  }

  add(bytes: Buffer, tag: Tag, isOpenEnded: boolean): void {
    const goesOn = this.rest.length > 0;
    this.tags = [goesOn ? (this.tags?.[0] ?? tag) : tag, tag];
    this.rest = goesOn ? Buffer.concat([this.rest, bytes]) : bytes;
    this.isOpenEnded = isOpenEnded && this.rest.length <= MAX_UNIT_BYTES;
  }

  end(): void {
    this.isOpenEnded = false;
  }

  reset(): void {
    this.rest = Buffer.alloc(0);
    this.open = this.carried = undefined;
  }

  next(): { unit: Unit; tag: Tag } | 'again' | undefined {
    for (let count = 0; count < NALS_IN_A_STEP; count++) {
      const { rest, tags, isOpenEnded } = this;
      if (!tags || rest.length === 0) return isOpenEnded ? undefined : this.close();
      const code = rest.indexOf(START_CODE);
      const end = code < 0 ? undefined : endOfNal(rest, code);
      const isUnfinished = end === undefined && isOpenEnded;
      // The start of an unfinished NAL unit is enough to tell that the picture before it is whole.
      if (isUnfinished && (code < 0 || rest.length - code < SLICE_HEADER_BYTES)) return undefined;
      const whole = rest.subarray(0, end);
      const nal = code < 0 ? undefined : this.read(whole.subarray(code + START_CODE.length));
      if (nal && this.open && this.open.kind !== 'none' && beginsUnit(nal)) return this.close();
      if (isUnfinished) return undefined;
      this.append(whole.subarray(Math.max(code, 0)), nal, tags[0]);
      this.rest = rest.subarray(whole.length);
      this.tags = [tags[1], tags[1]];
    }
    return 'again';
  }

  private read(nal: Buffer): Nal | undefined {
    try {
      return this.syntax(nal);
    } catch (error) {
      if (error instanceof DamagedHeader) return undefined;
      throw error;
    }
  }

  private append(whole: Buffer, nal: Nal | undefined, tag: Tag): void {
    const fresh = { length: 0, kind: 'none', header: undefined, isDamaged: false, isRecoveryPoint: false } as const;
    const open = (this.open ??= { ...fresh, bytes: [], ...this.carried, tag });
    const fits = open.length + whole.length <= MAX_UNIT_BYTES && open.bytes.length < MAX_UNIT_NALS;
    if (!nal || !fits) return void (open.isDamaged = true);
    if (nal.role === 'prefix') open.isRecoveryPoint ||= nal.isRecoveryPoint ?? false;
    else if (nal.role === 'slice') {
      if (open.kind === 'none') this.beginPicture(open, nal, tag);
    } else if (nal.role !== 'other') {
      if (whole.length > MAX_PARAMETER_SET_BYTES) return void (open.isDamaged = true);
      this.sets.set(`${SET_ORDER[nal.role]} ${nal.id}`, Buffer.from(whole));
      this.parameterSets = undefined;
      if (nal.role === 'sequence set') this.headers.set(nal.id, (open.header = nal.header));
      if (nal.role === 'picture set') this.sequenceSetOf.set(nal.id, nal.sequenceSet);
    }
    open.bytes.push(whole);
    open.length += whole.length;
  }

  private beginPicture(open: OpenUnit<Tag>, { kind, pictureSet }: Nal & { role: 'slice' }, tag: Tag): void {
    open.tag = tag;
    open.header = this.headers.get(this.sequenceSetOf.get(pictureSet) ?? -1);
    open.kind = !open.isRecoveryPoint ? kind : kind === 'dependent' ? 'entry' : 'key';
  }

  private close(): { unit: Unit; tag: Tag } | undefined {
    if (!this.open) return undefined;
    const { bytes, length, kind, header, isDamaged, isRecoveryPoint, tag } = this.open;
    const isCarried = kind === 'none' && !isDamaged && length <= MAX_CARRIED_BYTES;
    this.carried = isCarried ? { bytes: [Buffer.concat(bytes)], length, isRecoveryPoint } : undefined;
    this.open = undefined;
    this.parameterSets ??= [...this.sets].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, set]) => set);
    return { unit: { bytes, kind, header, isDamaged, parameterSets: this.parameterSets }, tag };
  }
}

/** Each kind of parameter set refers to the kind before it. */
const SET_ORDER = { 'video set': 0, 'sequence set': 1, 'picture set': 2 };

function beginsUnit(nal: Nal): boolean {
  return nal.role === 'slice' ? nal.isFirst : nal.role !== 'other';
}
