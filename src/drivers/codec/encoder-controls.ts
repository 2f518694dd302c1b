import { Cid, type ControlSet, type ControlSpec, type EncoderSetup } from '../../driver-kit/index.js';

/** V4L2_MPEG_VIDEO_BITRATE_MODE_*. */
const Mode = { VARIABLE: 0, CONSTANT: 1, QUALITY: 2 } as const;
/** V4L2_MPEG_VIDEO_HEADER_MODE_*. */
const HeaderMode = { SEPARATE: 0, JOINED: 1 } as const;
/** By their V4L2_MPEG_VIDEO_H264_PROFILE_*. */
const PROFILES = { 0: 'baseline', 1: 'constrained-baseline', 2: 'main', 4: 'high', 17: 'high' } as const;
const MOST_BITS = 200_000_000;
const DEFAULT_BITS = 10_000_000;
const DEFAULT_GOP = 60;
const DEFAULT_QUALITY = 80;

const h264Controls: ControlSpec[] = [
  { id: Cid.MIN_BUFFERS_FOR_OUTPUT, min: 1, max: 1 },
  { id: Cid.MPEG_VIDEO_B_FRAMES, max: 0 },
  { id: Cid.MPEG_VIDEO_GOP_SIZE, default: DEFAULT_GOP },
  { id: Cid.MPEG_VIDEO_BITRATE_MODE, max: Mode.QUALITY },
  { id: Cid.MPEG_VIDEO_BITRATE, min: 1000, max: MOST_BITS, default: DEFAULT_BITS },
  { id: Cid.MPEG_VIDEO_BITRATE_PEAK, max: MOST_BITS },
  // ffmpeg asks for separate headers, and then writes them to its file as a frame.
  { id: Cid.MPEG_VIDEO_HEADER_MODE, min: HeaderMode.JOINED },
  { id: Cid.MPEG_VIDEO_REPEAT_SEQ_HEADER },
  { id: Cid.MPEG_VIDEO_FORCE_KEY_FRAME },
  { id: Cid.MPEG_VIDEO_H264_MIN_QP, max: 51 },
  { id: Cid.MPEG_VIDEO_H264_MAX_QP, max: 51, default: 51 },
  { id: Cid.MPEG_VIDEO_H264_I_PERIOD },
  { id: Cid.MPEG_VIDEO_H264_LEVEL, max: 16, default: 11 },
  { id: Cid.MPEG_VIDEO_H264_PROFILE, menu: ['Baseline', 'Constrained Baseline', 'Main', '', 'High'], default: 4 },
];

/** The usual controls of an encoder with these formats. */
export function encoderControls(formats: readonly string[]): ControlSpec[] {
  const quality = { id: Cid.JPEG_COMPRESSION_QUALITY, min: 1, max: 100, default: DEFAULT_QUALITY };
  return [
    ...(formats.includes('H264') ? h264Controls : []),
    ...(formats.some((fourcc) => fourcc !== 'H264') ? [quality] : []),
  ];
}

/** What a handle's controls ask of the stream. A profile may leave any of them out. */
export class EncoderControls {
  constructor(private readonly set: ControlSet) {}

  /** From one key frame to the next. 0: only the first is one. */
  get keyPeriod(): number {
    const gop = this.valueOf(Cid.MPEG_VIDEO_GOP_SIZE);
    const period = this.valueOf(Cid.MPEG_VIDEO_H264_I_PERIOD);
    return period === undefined && gop === undefined ? DEFAULT_GOP : period || (gop ?? 0);
  }

  get repeatsHeaders(): boolean {
    return this.valueOf(Cid.MPEG_VIDEO_REPEAT_SEQ_HEADER) === 1;
  }

  get separatesHeaders(): boolean {
    return this.valueOf(Cid.MPEG_VIDEO_HEADER_MODE) === HeaderMode.SEPARATE;
  }

  codingFor(fourcc: string): EncoderSetup['coding'] {
    if (fourcc !== 'H264')
      return { kind: 'jpeg', quality: this.valueOf(Cid.JPEG_COMPRESSION_QUALITY) ?? DEFAULT_QUALITY };
    const mode = this.valueOf(Cid.MPEG_VIDEO_BITRATE_MODE) ?? Mode.VARIABLE;
    const bitRate = this.valueOf(Cid.MPEG_VIDEO_BITRATE) || DEFAULT_BITS;
    const profile = this.valueOf(Cid.MPEG_VIDEO_H264_PROFILE) ?? 4;
    const level = this.valueOf(Cid.MPEG_VIDEO_H264_LEVEL);
    const maxQp = this.valueOf(Cid.MPEG_VIDEO_H264_MAX_QP) ?? 51;
    if (!(profile in PROFILES)) throw new Error(`H.264 profile ${profile} is not Baseline, Main or High`);
    return {
      kind: 'h264',
      bitRate: mode === Mode.QUALITY ? undefined : bitRate,
      peak: mode === Mode.VARIABLE ? this.valueOf(Cid.MPEG_VIDEO_BITRATE_PEAK) || 2 * bitRate : undefined,
      profile: PROFILES[profile as keyof typeof PROFILES],
      level: level === undefined ? undefined : LEVELS[level],
      minQp: Math.min(this.valueOf(Cid.MPEG_VIDEO_H264_MIN_QP) ?? 0, maxQp),
      maxQp,
    };
  }

  private valueOf(id: number): number | undefined {
    return this.set.find(id)?.value;
  }
}

/** By their V4L2_MPEG_VIDEO_H264_LEVEL_*. */
const LEVELS = '1 1b 1.1 1.2 1.3 2 2.1 2.2 3 3.1 3.2 4 4.1 4.2 5 5.1 5.2 6 6.1 6.2'.split(' ');
