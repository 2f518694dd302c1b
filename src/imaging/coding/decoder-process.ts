import { charge, type Payer } from '../../base/allowance.js';
import type { Segments } from '../../base/bytes.js';
import { noteFrame } from '../../base/large-buffers.js';
import { ffmpegCost, startFfmpeg, type Ffmpeg } from '../video/ffmpeg.js';
import { Y4M_FRAME_LINE, Y4M_LONGEST_LINE } from '../video/y4m.js';
import type { Abilities } from './abilities.js';
import { packedLength, rawFormats } from './frame-layout.js';
import { ivfInput, writeIvfHeader, writeIvfPacket } from './ivf.js';
import type { StreamHeader } from './units.js';

/**
 * A packet's time is its number. ffmpeg distrusts times that come out of order, unless the decoding times that it
 * makes up are worse. With so long a tick those stand still, and so are.
 */
const TICK = { numerator: 3600, denominator: 1 };
/** Logs each frame's time. `showinfo` would wake us with a dozen writes for each, and `setpts` log the end too. */
const NOTE_FRAME = "select='print(pts);1'";
/** Newer ffmpegs convert a frame whose matrix is not the first one's. This hides it, and touches no sample. */
const ONE_MATRIX = 'setparams=colorspace=bt709:color_primaries=bt709:color_trc=bt709';
const FRAME_LINE = /^(?:\[Eval @ \w+\] )?\[info\] (-?(?:\d+\.0+|nan))$/;
const DAMAGE_LINE = /\[(error|fatal)\]|corrupt decoded frame/;
/** ffmpeg's H.264 decoder says which frames it has had to patch. Of the others, we know only when they complain. */
const H264_DAMAGE_LINE = /corrupt decoded frame|Error while decoding stream|Error submitting packet|Decoding error/;
/** How it ends when none of its packets gave a frame. */
const NOTHING_DECODED = /Cannot determine format|Decode error rate|Error marking filters/;
/** Y4M takes the decoder's own frame, where `rawvideo` first copies it on the thread that decodes. It has no NV12. */
const AS_Y4M = ['-c:v', 'wrapped_avframe', '-fifo_format', 'yuv4mpegpipe'];
const AS_RAW = ['-c:v', 'rawvideo', '-fifo_format', 'rawvideo'];

export interface DecoderSetup {
  /** ffmpeg's name for it. */
  readonly codec: string;
  readonly header: StreamHeader;
  readonly pixelFormat: string;
}

export interface DecodedFrame {
  /** The number of the packet that it came from. */
  readonly packet: number;
  /** The visible rectangle, with nothing between its rows. */
  readonly bytes: Segments;
  readonly isDamaged: boolean;
}

/** One ffmpeg, which decodes pictures of one size. */
export class DecoderProcess {
  /** Its input is closed. */
  isEnding = false;
  /** It has loaded, and said something. */
  hasStarted = false;
  private readonly ffmpeg: Ffmpeg;
  private readonly repay: () => void;
  private readonly isY4m: boolean;
  private readonly frameLength: number;
  /** What the log has said of frames that are not yet read. */
  private readonly notes: Omit<DecodedFrame, 'bytes'>[] = [];
  private noted = (): void => {};
  private complained = false;
  private gaveUp = false;

  constructor(
    readonly setup: DecoderSetup,
    abilities: Abilities,
    payer: Payer,
  ) {
    const { codec, header, pixelFormat } = setup;
    const { visible, coded, pictures, mayReorder } = header;
    const name = rawFormats[pixelFormat]?.name;
    this.isY4m = name === 'yuv420p';
    this.frameLength = packedLength(pixelFormat, visible);
    const pixels = coded.width * coded.height;
    this.repay = charge(payer, 'a decoder', ffmpegCost(pixels) + 2 * (pictures + 3) * pixels, 1);
    // With `strict`, H.264 waits for as many pictures as the level allows, unless the stream gives a number.
    const input = ['-flags', '+unaligned', '-strict', mayReorder ? '1' : '0', '-max_error_rate', '1'];
    input.push('-max_pixels', String((coded.width + 128) * (coded.height + 128)), ...ivfInput(codec));
    // One range on both sides leaves the samples as they are. Newer ffmpegs take a full-range stream for nothing else.
    const scale = `scale=${visible.width}:${visible.height}:in_range=pc:out_range=pc`;
    const filters = `${NOTE_FRAME},settb=1/25,setpts=N,${ONE_MATRIX},${scale},format=${name}`;
    const output = ['-map', '0', '-vf', filters, ...abilities.passthrough, '-threads', '1'];
    // The muxer `fifo` writes a frame on another thread while the next is decoded.
    output.push('-f', 'fifo', '-queue_size', '3', ...(this.isY4m ? AS_Y4M : AS_RAW));
    this.ffmpeg = startFfmpeg([...input, ...output, 'pipe:1'], 'a decoder', (line) => this.hear(line));
    writeIvfHeader(this.ffmpeg.input, '\0\0\0\0', visible, TICK);
  }

  /** ffmpeg has complained since its last frame. */
  get hasComplained(): boolean {
    return this.complained;
  }

  /** The bytes that it has been given, and has yet to take. */
  get waitingBytes(): number {
    return this.ffmpeg.input.writableLength;
  }

  write(packet: number, bytes: Segments): void {
    writeIvfPacket(this.ffmpeg.input, packet, bytes);
  }

  /** It gives the frames that it has kept back, and then ends. */
  end(): void {
    this.isEnding = true;
    this.ffmpeg.input.end();
  }

  /** In the order in which they are shown. Undefined after the last. It rejects if ffmpeg has died. */
  async read(): Promise<DecodedFrame | undefined> {
    const bytes = await this.readPicture().catch((error: unknown) => {
      if (!this.isEnding || !this.gaveUp) throw error;
    });
    if (!bytes && !this.isEnding) throw new Error('ffmpeg has ended');
    if (!bytes) return undefined;
    noteFrame(this.frameLength);
    // The line was written before the frame, but to another pipe.
    if (this.notes.length === 0)
      await Promise.race([new Promise<void>((resolve) => (this.noted = resolve)), this.ffmpeg.closed]);
    const note = this.notes.shift();
    if (!note) throw new Error('ffmpeg did not say which frame it gave');
    return { ...note, bytes };
  }

  /** Call it once. */
  stop(): void {
    this.ffmpeg.stop();
    this.repay();
  }

  private async readPicture(): Promise<Segments | undefined> {
    const { output } = this.ffmpeg;
    if (this.isY4m && output.position === 0 && (await output.line(Y4M_LONGEST_LINE)) === undefined) return undefined;
    if (this.isY4m && !(await output.read(Y4M_FRAME_LINE.length))) return undefined;
    return output.read(this.frameLength);
  }

  private hear(line: string): void {
    this.hasStarted = true;
    const [, packet] = FRAME_LINE.exec(line) ?? [];
    if (packet === undefined) {
      this.gaveUp ||= NOTHING_DECODED.test(line);
      this.complained ||= (this.setup.codec === 'h264' ? H264_DAMAGE_LINE : DAMAGE_LINE).test(line);
      return;
    }
    this.notes.push({ packet: Number(packet), isDamaged: this.complained });
    this.complained = false;
    this.noted();
  }
}
