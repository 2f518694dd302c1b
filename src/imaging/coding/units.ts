/** What a decoder has to know of a stream before ffmpeg sees it: where its pictures begin, and how large they are. */
import type { Size } from '../picture.js';

/** What a stream's headers say of the pictures that follow them. */
export interface StreamHeader {
  readonly visible: Size;
  /** In whole blocks. */
  readonly coded: Size;
  /** How many pictures a decoder holds at once. */
  readonly pictures: number;
  /** Pictures may be shown in another order than they are coded in. */
  readonly mayReorder: boolean;
  /** What it has in place of 4:2:0 in 8 bits, if anything. */
  readonly otherSampling: string | undefined;
}

/** The coded data of one picture (an access unit), or of headers alone. */
export interface Unit {
  readonly bytes: readonly Uint8Array[];
  /** `key`: nothing after it needs what came before. `entry`: decoding can begin here. `none`: it has no picture. */
  readonly kind: 'key' | 'entry' | 'dependent' | 'none';
  /** Undefined until the stream has had one. */
  readonly header: StreamHeader | undefined;
  /** What a decoder that begins here has to be told first. */
  readonly parameterSets: readonly Uint8Array[];
  readonly isDamaged: boolean;
}

/** Splits the buffers of a stream into units. `Tag` is whatever the caller knows a buffer by. */
export interface UnitReader<Tag> {
  /** Call it when `next` has nothing more. With `isOpenEnded`, the buffer's last unit may go on in the next. */
  add(bytes: Buffer, tag: Tag, isOpenEnded: boolean): void;
  /** With the tag of the buffer in which its picture began. `again` is a pause in long work. */
  next(): { unit: Unit; tag: Tag } | 'again' | undefined;
  /** What was left open ends here. */
  end(): void;
  /** Forgets all but the headers, as for a seek. */
  reset(): void;
  /** It has bytes that `next` has not given. */
  readonly isHolding: boolean;
}

/** `chroma` is chroma_format_idc. */
export function otherSampling(chroma: number, depth: number): string | undefined {
  return chroma === 1 && depth === 8 ? undefined : `${['4:0:0', '4:2:0', '4:2:2', '4:4:4'][chroma]} in ${depth} bits`;
}
