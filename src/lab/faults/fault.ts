import { createHash } from 'node:crypto';
import { lengthOf, slice, type Segments } from '../../base/bytes.js';
import { nanoseconds } from '../../core/clock.js';
import type { FramePlan } from '../../core/interference.js';
import type { FaultInfo } from '../../gen/v4l2d/v1/lab.js';
import { breakJpeg } from '../../imaging/index.js';
import { periodOf } from './quirks.js';
import type { FaultSpec } from './schema.js';
import { matches, type Subject } from './when.js';

/** A prime, so that garbage lines up with no row. */
const NOISE_BYTES = 65_521;
let noise: Buffer | undefined;

/** A fault that is set: when it strikes, and what it does to a frame. */
export class Fault {
  hits = 0;
  /** Those of the nodes that `when` names. They are known once the device has been probed. */
  places: ReadonlySet<string> = new Set();
  /** A replug has cured it. */
  private cured = false;
  /** These three count from when it was set, or with `eachStream` from the last STREAMON. */
  private frames = 0;
  private chances = 0;
  private strikes = 0;
  private draws = 0;
  /** The frame at which its present run of strikes began. */
  private anchor: { picture: number; timestamp: bigint } | undefined;

  /** `text` is the fault as it was given, in JSON. */
  constructor(
    readonly id: number,
    readonly spec: FaultSpec,
    readonly text: string,
    private readonly seed: number,
  ) {}

  get spent(): boolean {
    return this.cured || (this.strikes >= this.times && !this.spec.eachStream);
  }

  info(device: string): FaultInfo {
    const { id, text, hits, spent } = this;
    return { id, device, fault: text, hits: Math.min(hits, 0xffff_ffff), spent };
  }

  /** Whether `when` lets it strike there. */
  concerns(subject: () => Subject): boolean {
    return !this.spec.when || matches(this.spec.when, this.places, subject());
  }

  replugged(): void {
    this.cured ||= this.spec.untilReplug ?? false;
  }

  streamStarted(): void {
    this.anchor = undefined;
    if (this.spec.eachStream) this.frames = this.chances = this.strikes = 0;
  }

  frameTaken(): void {
    this.frames++;
  }

  /** Takes one chance, at a call or a frame that the fault is about. */
  strike(): boolean {
    const { afterFrames = 0, afterCalls = 0, every = 1, probability } = this.spec;
    if (this.cured || this.strikes >= this.times || this.frames < afterFrames) return false;
    const chance = ++this.chances - afterCalls;
    if (chance <= 0 || chance % every !== 0 || (probability !== undefined && this.random() >= probability)) {
      this.anchor = undefined;
      return false;
    }
    this.strikes++;
    this.hits++;
    // Each unplug waits for its own frames.
    if (this.spec.unplug) this.frames = 0;
    return true;
  }

  /** Call it after a strike. `missed` hears why the frame stayed as it was. */
  damage(frame: FramePlan, missed: (why: string) => void): void {
    const { spec } = this;
    const anchor = (this.anchor ??= { picture: Math.max(frame.sequence - 1, 0), timestamp: frame.timestamp });
    if (spec.stream) frame.outcome = spec.stream === 'stall' ? 'skip' : 'fail';
    if (spec.fps) frame.period = periodOf(spec.fps);
    frame.delay += nanoseconds((spec.late ?? 0) + (spec.jitter ? spec.jitter * this.random() : 0));
    frame.timestamp = this.distort(frame.timestamp, anchor.timestamp);
    if (spec.frame === 'drop' && frame.outcome === 'deliver') frame.outcome = 'drop';
    if (spec.frame === 'freeze') frame.picture = anchor.picture;
    if (spec.frame === 'black') frame.light = 0;
    if (spec.frame === 'error' || spec.frame === 'empty') frame.error = true;
    if (spec.frame === 'empty') frame.edits.push(() => []);
    if (spec.frame === 'broken-jpeg') frame.edits.push(breakJpeg);
    if (spec.frame === 'garbage') frame.edits.push((planes) => planes.map((plane) => this.garbage(lengthOf(plane))));
    if (spec.frame === 'short') frame.edits.push((planes) => this.cut(planes, missed));
  }

  private garbage(length: number): Segments {
    noise ??= createHash('shake256', { outputLength: NOISE_BYTES }).digest();
    const start = Math.floor(this.random() * NOISE_BYTES);
    return slice(Array<Buffer>(Math.ceil(length / NOISE_BYTES) + 1).fill(noise), start, start + length);
  }

  private cut(planes: readonly Segments[], missed: (why: string) => void): readonly Segments[] {
    const { bytes } = this.spec;
    const longest = Math.max(0, ...planes.map(lengthOf));
    if (bytes !== undefined && bytes >= longest) {
      this.hits--;
      this.strikes--;
      missed(cannotCut(longest));
    }
    return planes.map((plane) => slice(plane, 0, bytes ?? Math.floor(lengthOf(plane) * 0.9)));
  }

  private get times(): number {
    return this.spec.times ?? (this.spec.unplug ? 1 : Infinity);
  }

  private distort(timestamp: bigint, since: bigint): bigint {
    const { timestamp: kind, timestampOffset = 0, timestampDrift = 0 } = this.spec;
    if (kind === 'zero') return 0n;
    if (kind === 'wild') return BigInt(Math.floor(this.random() * 2 ** 52));
    const elapsed = kind === 'frozen' ? 0n : timestamp - since;
    const result =
      since + elapsed + BigInt(Math.round((Number(elapsed) * timestampDrift) / 1e6)) + nanoseconds(timestampOffset);
    return result < 0n ? 0n : BigInt.asUintN(63, result);
  }

  /** From 0 up to 1. The series depends only on the rig's seed and the fault's id. */
  private random(): number {
    return createHash('sha256').update(`${this.seed}/${this.id}/${this.draws++}`).digest().readUIntBE(0, 6) / 2 ** 48;
  }
}

export function cannotCut(frameBytes: number): string {
  return `a frame has no more than ${frameBytes} bytes. To make frames longer, use the quirk padImage`;
}
