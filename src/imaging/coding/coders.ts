import type { Payer } from '../../base/allowance.js';
import { ErrnoError } from '../../base/errors.js';
import { ffmpegAbilities, type Abilities } from './abilities.js';
import { AnnexBReader } from './annex-b.js';
import { rawFormats } from './frame-layout.js';
import { readH264 } from './h264.js';
import { readHevc } from './hevc.js';
import { StreamDecoder, type DecoderEvents } from './stream-decoder.js';
import { StreamEncoder, type EncoderEvents } from './stream-encoder.js';
import type { UnitReader } from './units.js';
import { FrameReader, readVp8, readVp9 } from './vpx.js';

/** By fourcc, with ffmpeg's name for the decoder. */
const decodable = {
  H264: { codec: 'h264', reader: <Tag>(): UnitReader<Tag> => new AnnexBReader(readH264) },
  HEVC: { codec: 'hevc', reader: <Tag>(): UnitReader<Tag> => new AnnexBReader(readHevc) },
  VP80: { codec: 'vp8', reader: <Tag>(): UnitReader<Tag> => new FrameReader(readVp8) },
  VP90: { codec: 'vp9', reader: <Tag>(): UnitReader<Tag> => new FrameReader(readVp9) },
};

/** By fourcc, ffmpeg's name for the encoder. */
const encodable = { H264: 'libx264', JPEG: 'mjpeg', MJPG: 'mjpeg' };

export type Decodable = keyof typeof decodable;
export type Encodable = keyof typeof encodable;

/** The fourccs that ffmpeg decodes and encodes for a codec, and the raw ones that it takes. */
export const codecFormats: Readonly<Record<'decoded' | 'encoded' | 'raw', readonly string[]>> = {
  decoded: Object.keys(decodable),
  encoded: Object.keys(encodable),
  raw: Object.keys(rawFormats),
};

/** Makes the decoders and encoders of one device, and charges them to its rig. */
export class Coders {
  private constructor(
    private readonly abilities: Abilities,
    private readonly payer: Payer,
  ) {}

  /** Refuses if ffmpeg is missing, or lacks one of the formats. */
  static async for(payer: Payer, decoded: readonly Decodable[], encoded: readonly Encodable[]): Promise<Coders> {
    const abilities = await ffmpegAbilities('a video codec');
    const [missing] = [
      ...decoded
        .filter((fourcc) => !abilities.decoders.has(decodable[fourcc].codec))
        .map((fourcc) => `${fourcc} needs ffmpeg's decoder ${decodable[fourcc].codec}`),
      ...encoded
        .filter((fourcc) => !abilities.encoders.has(encodable[fourcc]))
        .map((fourcc) => `${fourcc} needs ffmpeg's encoder ${encodable[fourcc]}`),
    ];
    if (missing) throw new ErrnoError('ENODEV', `${missing}, and the ffmpeg that is installed was built without it`);
    return new Coders(abilities, payer);
  }

  reader<Tag>(fourcc: Decodable): UnitReader<Tag> {
    return decodable[fourcc].reader();
  }

  decoder<Tag>(fourcc: Decodable, events: DecoderEvents<Tag>): StreamDecoder<Tag> {
    return new StreamDecoder(decodable[fourcc].codec, this.abilities, this.payer, events);
  }

  encoder<Tag>(events: EncoderEvents<Tag>): StreamEncoder<Tag> {
    return new StreamEncoder(this.abilities, this.payer, events);
  }
}
