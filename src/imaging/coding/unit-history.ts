import { Tab, type Allowance } from '../../base/allowance.js';
import { lengthOf } from '../../base/bytes.js';
import type { Unit } from './units.js';

/** A longer run of pictures with no key frame is forgotten. */
const MOST_BYTES = 32 << 20;
/** What keeping one unit costs, besides its bytes. */
const UNIT_COST = 512;
/** No picture is shown this many units after a later one. */
const LONGEST_WAIT = 64;

export interface NumberedUnit {
  readonly packet: number;
  readonly bytes: Uint8Array;
}

/**
 * The units that a decoder has been given since a key frame, and which of them still owe a frame. ffmpeg can be
 * drained only by ending it, so its successor gets the same state by decoding these again.
 */
export class UnitHistory<Tag> {
  /** The number of the last unit that was added. */
  newest = 0;
  private units: (NumberedUnit & Pick<Unit, 'kind' | 'parameterSets'>)[] = [];
  private bytes = 0;
  private readonly owed = new Map<number, Tag>();
  private readonly tab: Tab;

  constructor(memory: Allowance) {
    this.tab = new Tab(memory);
  }

  /** The tag of the oldest unit that has given no frame. */
  get oldestOwed(): Tag | undefined {
    return this.owed.values().next().value;
  }

  /** A new decoder can be brought to the state of the last. */
  get isWhole(): boolean {
    return this.units.length > 0;
  }

  add({ bytes: parts, kind, parameterSets }: Unit, tag: Tag): NumberedUnit {
    // A copy, or a small unit would keep the whole of its buffer alive.
    const unit = { packet: ++this.newest, bytes: Buffer.concat(parts), kind, parameterSets };
    if (this.bytes + lengthOf(parts) > MOST_BYTES) this.keep([]);
    if (this.isWhole || kind !== 'dependent') {
      this.tab.set((this.bytes += unit.bytes.length + UNIT_COST));
      this.units.push(unit);
    }
    this.owed.set(unit.packet, tag);
    // ffmpeg may give no frame at all for a damaged stream.
    this.owed.delete(unit.packet - MOST_BYTES / UNIT_COST);
    return unit;
  }

  /** All that a new decoder needs, up to the newest unit. */
  replay(): NumberedUnit[] {
    return this.units.map(({ packet, bytes, parameterSets }, index) => ({
      packet,
      bytes: index === 0 ? Buffer.concat([...parameterSets, bytes]) : bytes,
    }));
  }

  /**
   * A frame has come of a unit. Returns its tag, unless the frame is one that has come before. `isEarly`: a drain has
   * forced it out, so pictures that are shown before it, and need earlier ones, may be still to come.
   */
  settle(packet: number, isEarly: boolean): Tag | undefined {
    const tag = this.owed.get(packet);
    this.owed.delete(packet);
    const index = packet - (this.units[0]?.packet ?? 0);
    const isKey = this.units[index]?.kind === 'key';
    if (isKey && index > 0 && !isEarly) this.keep(this.units.slice(index));
    for (const older of this.owed.keys()) {
      if (older >= packet - (isKey ? 0 : LONGEST_WAIT)) break;
      this.owed.delete(older);
    }
    return tag;
  }

  /** No frame will come of any unit so far. */
  settleAll(): void {
    this.owed.clear();
  }

  clear(): void {
    this.settleAll();
    this.keep([]);
  }

  private keep(units: UnitHistory<Tag>['units']): void {
    this.units = units;
    this.tab.set((this.bytes = units.reduce((sum, { bytes }) => sum + bytes.length + UNIT_COST, 0)));
  }
}
