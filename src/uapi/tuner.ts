/** V4L2_TUNER_CAP_*. */
export const TunerCapability = {
  LOW: 0x1,
  NORM: 0x2,
  HWSEEK_BOUNDED: 0x4,
  HWSEEK_WRAP: 0x8,
  STEREO: 0x10,
  LANG2: 0x20,
  LANG1: 0x40,
  RDS: 0x80,
  RDS_BLOCK_IO: 0x100,
  RDS_CONTROLS: 0x200,
  FREQ_BANDS: 0x400,
  HWSEEK_PROG_LIM: 0x800,
  ONE_HZ: 0x1000,
} as const;

/** What a multi-standard TV tuner with two sound channels reports. */
export const TV_TUNER_CAPABILITY =
  TunerCapability.NORM | TunerCapability.STEREO | TunerCapability.LANG1 | TunerCapability.LANG2;

/** V4L2_TUNER_SUB_*. */
export const Subchannels = { MONO: 0x1, STEREO: 0x2, LANG2: 0x4, SAP: 0x4, LANG1: 0x8, RDS: 0x10 } as const;

/** V4L2_TUNER_MODE_*. */
export const AudioMode = { MONO: 0, STEREO: 1, LANG1_LANG2: 4 } as const;

/** V4L2_BAND_MODULATION_*. */
export const Modulation = { VSB: 0x2, FM: 0x4, AM: 0x8 } as const;
