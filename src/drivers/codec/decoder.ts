import { isDeepStrictEqual } from 'node:util';
import {
  BufferFlag,
  Cid,
  Colorspace,
  ErrnoError,
  Field,
  PixFormat,
  type Codec,
  type CodecHost,
  type CodecJob,
  type Coders,
  type ControlSet,
  type Decodable,
  type Format,
  type Origin,
  type PictureFormat,
  type Pictures,
  type QueueBuffer,
  type Side,
  type StreamDecoder,
  type StreamHeader,
  type Unit,
  type UnitReader,
} from '../../driver-kit/index.js';
import { coloursOf } from './colours.js';
import type { NodeFormats, Size } from './formats.js';
import type { DecoderSettings } from './settings.js';

/** How many decoded frames may wait for a buffer. */
const BACKLOG = 2;
const UNITS_IN_A_TURN = 64;

export interface DecoderParts {
  readonly settings: DecoderSettings;
  readonly formats: NodeFormats;
  readonly coders: Coders;
  readonly pictures: Pictures;
}

/** One handle's decoder. */
export class Decoder implements Codec {
  output: PixFormat;
  capture: PixFormat;
  /** The part of a capture buffer that holds the picture. */
  visible: Size;
  /** Undefined until the stream has given one. */
  private header: StreamHeader | undefined;
  private stream: { reader: UnitReader<Origin>; decoder: StreamDecoder<Origin> } | undefined;
  /** The buffer that is being read. */
  private job: { taken: CodecJob; isDamaged: boolean } | undefined;
  /** A unit that has been read, and waits for the decoder. */
  private waiting: { unit: Unit; tag: Origin } | undefined;
  private laidOut: { capture: PixFormat; layout: PictureFormat } | undefined;

  constructor(
    private readonly parts: DecoderParts,
    private readonly host: CodecHost,
    private readonly controls: ControlSet,
  ) {
    const { formats, settings } = parts;
    this.visible = formats.fit(settings.size);
    this.output = this.nearest('output', PixFormat.fromPartial(settings.size));
    this.capture = formats.raw('', this.visible, this.output);
  }

  get isBusy(): boolean {
    const { reader, decoder } = this.stream ?? {};
    return this.waiting !== undefined || reader?.isHolding === true || decoder?.isBusy === true;
  }

  /** The same object for as long as the capture format stays. */
  private get layout(): PictureFormat {
    const { capture } = this;
    if (this.laidOut?.capture !== capture) this.laidOut = { capture, layout: this.parts.pictures.layoutOf(capture) };
    return this.laidOut.layout;
  }

  format(side: Side): Format {
    return this.parts.formats.typed(side, this[side]);
  }

  /** The stream decides the size of the capture format, and the output format its colours. */
  nearest(side: Side, pix: PixFormat): PixFormat {
    const { formats } = this.parts;
    if (side === 'capture') return formats.raw(pix.pixelFormat, this.capture, this.output);
    const colours = { ...coloursOf(pix), colorspace: pix.colorspace || Colorspace.REC709 };
    return formats.coded(pix, formats.fit(pix), colours);
  }

  /** The size of the output format stands for the stream's until its headers come. */
  setFormat(side: Side, pix: PixFormat, requested: Size): void {
    this[side] = pix;
    if (side === 'capture') return;
    this.forgetStream();
    this.capture = this.parts.formats.raw(this.capture.pixelFormat, pix, pix);
    const within = (asked: number, coded: number): number => (asked > 0 ? Math.min(asked, coded) : coded);
    this.visible = { width: within(requested.width, pix.width), height: within(requested.height, pix.height) };
  }

  minBuffers(side: Side): number {
    return side === 'capture' ? (this.header?.pictures ?? 1) : 1;
  }

  setup(side: Side): void {
    if (side === 'output') this.forgetStream();
  }

  prepare(buffer: QueueBuffer): void {
    checkProgressive(buffer);
  }

  start(side: Side): void {
    if (side === 'output') this.stream ??= this.openStream();
    else this.stream?.decoder.reformat(this.layout);
  }

  /** A seek: the headers stay. */
  stop(side: Side): void {
    if (side === 'capture') return;
    this.stream?.reader.reset();
    this.stream?.decoder.reset();
    this.job = this.waiting = undefined;
  }

  run(): void {
    const { host, stream } = this;
    if (!stream) return;
    let steps = 0;
    while (steps < UNITS_IN_A_TURN && this.step(stream.reader, stream.decoder)) steps++;
    if (steps === UNITS_IN_A_TURN) host.wake();
    if (host.backlog < BACKLOG) stream.decoder.pull();
  }

  /** False if it has to wait. */
  private step(reader: UnitReader<Origin>, decoder: StreamDecoder<Origin>): boolean {
    const { host, waiting } = this;
    if (waiting) {
      if (!this.decode(decoder, waiting.unit, waiting.tag)) return false;
      this.waiting = undefined;
    }
    const next = reader.next();
    if (next === 'again') return (host.wake(), false);
    if (next) return ((this.waiting = next), true);
    this.job?.taken.complete(this.job.isDamaged);
    const taken = host.take();
    this.job = taken && { taken, isDamaged: false };
    if (taken) {
      const { bytesUsed, length } = taken.buffer.plane(0);
      const bytes = Buffer.concat(taken.planes[0] ?? []);
      // A program that reads a file fills each buffer to the brim, wherever that cuts the stream.
      if (bytes.length > 0) reader.add(bytes, taken.origin, this.parts.settings.bytestream || bytesUsed === length);
      return true;
    }
    if (!host.isEnding) return false;
    if (reader.isHolding) return (reader.end(), true);
    return (decoder.flush(), false);
  }

  /** False if the unit has to wait. */
  private decode(decoder: StreamDecoder<Origin>, unit: Unit, origin: Origin): boolean {
    const { host, job } = this;
    const { header, kind } = unit;
    const isPicture = kind !== 'none';
    const isNew = header !== undefined && !isDeepStrictEqual(header, this.header);
    // Streams repeat their headers. The next units then have this very object, which is quick to compare.
    if (header && !isNew) this.header = header;
    const mayChange = !this.header || kind === 'key' || kind === 'entry';
    // Before the first header, the program may have begun anywhere in the stream.
    const isLost = isPicture && this.header !== undefined && (!header || (isNew && !mayChange));
    if (job && (unit.isDamaged || isLost)) job.isDamaged = true;
    if (!header || isLost) return true;
    if (isNew && mayChange && !this.takeHeader(decoder, header)) return false;
    if (!isPicture) return true;
    if (host.room === 0 || host.backlog >= BACKLOG || !decoder.hasRoom) return false;
    decoder.decode(unit, origin, header, this.layout);
    return true;
  }

  /** False until the frames from before it are out. */
  private takeHeader(decoder: StreamDecoder<Origin>, header: StreamHeader): boolean {
    decoder.flush();
    if (decoder.isBusy) return false;
    const { formats } = this.parts;
    const size = this.codedSize(header);
    const isSameSize = size.width === this.capture.width && size.height === this.capture.height;
    const apply = (): void => {
      this.visible = header.visible;
      this.output = { ...this.output, ...size };
      this.capture = formats.raw(this.capture.pixelFormat, size, this.output);
      if (this.controls.find(Cid.MIN_BUFFERS_FOR_CAPTURE))
        this.controls.assign(Cid.MIN_BUFFERS_FOR_CAPTURE, header.pictures);
    };
    const isUnseen =
      isSameSize && isDeepStrictEqual(header.visible, this.visible) && header.pictures === this.header?.pictures;
    if (!isUnseen && !this.host.changeSource(apply, isSameSize && !this.header)) return false;
    this.header = header;
    decoder.reset();
    return true;
  }

  /** Refuses a stream that the hardware cannot decode. */
  private codedSize({ coded, visible, otherSampling }: StreamHeader): Size {
    const { formats } = this.parts;
    const { width, height } = formats.maxSize;
    if (otherSampling) throw new Error(`the stream is ${otherSampling}, and the decoder takes only 4:2:0 in 8 bits`);
    if (coded.width > width || coded.height > height)
      throw new Error(
        `the stream is ${visible.width}x${visible.height}, and the decoder takes up to ${width}x${height}`,
      );
    return formats.fit(coded);
  }

  private openStream(): NonNullable<Decoder['stream']> {
    const { host } = this;
    const { coders, pictures } = this.parts;
    const fourcc = this.output.pixelFormat as Decodable;
    const decoder = coders.decoder<Origin>(fourcc, {
      frame: ({ planes, format, tag: origin, isKey, isDamaged }) =>
        host.deliver({
          origin,
          flags: isKey ? BufferFlag.KEYFRAME : 0,
          error: isDamaged,
          // The program may have chosen another format while the frame waited.
          planes: ({ light }) =>
            planes.length === 0 || (light === 1 && format.pixelFormat === this.capture.pixelFormat)
              ? planes
              : pictures.convert(
                  planes,
                  this.parts.formats.raw(format.pixelFormat, format, this.output),
                  this.capture,
                  light,
                ),
        }),
      changed: () => host.wake(),
      failed: (error) => host.fail(error),
    });
    return { reader: coders.reader(fourcc), decoder };
  }

  private forgetStream(): void {
    this.stream = this.header = undefined;
  }
}

export function checkProgressive(buffer: QueueBuffer): void {
  if (buffer.field === Field.ANY) buffer.field = Field.NONE;
  if (buffer.field !== Field.NONE) throw new ErrnoError('EINVAL', 'the codec takes only whole frames');
}
