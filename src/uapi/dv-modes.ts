import { DvFlag, DvStandard, Polarity } from './dv-timings.js';

/** Active, front porch, sync and back porch. */
type Axis = readonly [number, number, number, number];

const { CEA861, DMT, CVT } = DvStandard;
const { REDUCED_BLANKING, CAN_REDUCE_FPS, HALF_LINE, IS_CE_VIDEO } = DvFlag;
const FOUR_BY_THREE = { pictureAspect: { numerator: 4, denominator: 3 } };

/** The modes of CTA-861 and VESA DMT that Linux knows, in the order of its ENUM_DV_TIMINGS. */
// prettier-ignore
export const dvModes = [
  mode(25.175, [640, 16, 96, 48], [480, 10, 2, 33], '--', CEA861 | DMT, { cea861Vic: 1 }),
  mode(13.5, [720, 19, 62, 57], [480, 4, 3, 15], '--', CEA861, { flags: HALF_LINE | IS_CE_VIDEO, cea861Vic: 6, ...FOUR_BY_THREE, ...secondField(4, 3, 16) }),
  mode(27, [720, 16, 62, 60], [480, 9, 6, 30], '--', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 2, ...FOUR_BY_THREE }),
  mode(13.5, [720, 12, 63, 69], [576, 2, 3, 19], '--', CEA861, { flags: HALF_LINE | IS_CE_VIDEO, cea861Vic: 21, ...FOUR_BY_THREE, ...secondField(2, 3, 20) }),
  mode(27, [720, 12, 64, 68], [576, 5, 5, 39], '--', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 17, ...FOUR_BY_THREE }),
  mode(59.4, [1280, 1760, 40, 220], [720, 5, 5, 20], '++', CEA861 | DMT, { flags: CAN_REDUCE_FPS, cea861Vic: 60 }),
  mode(74.25, [1280, 2420, 40, 220], [720, 5, 5, 20], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 61 }),
  mode(74.25, [1280, 1760, 40, 220], [720, 5, 5, 20], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 62 }),
  mode(74.25, [1280, 440, 40, 220], [720, 5, 5, 20], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 19 }),
  mode(74.25, [1280, 110, 40, 220], [720, 5, 5, 20], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 4 }),
  mode(74.25, [1920, 638, 44, 148], [1080, 4, 5, 36], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 32 }),
  mode(74.25, [1920, 528, 44, 148], [1080, 4, 5, 36], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 33 }),
  mode(74.25, [1920, 88, 44, 148], [1080, 4, 5, 36], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 34 }),
  mode(74.25, [1920, 528, 44, 148], [1080, 2, 5, 15], '++', CEA861, { flags: HALF_LINE | IS_CE_VIDEO, cea861Vic: 20, ...secondField(2, 5, 16) }),
  mode(148.5, [1920, 528, 44, 148], [1080, 4, 5, 36], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 31 }),
  mode(74.25, [1920, 88, 44, 148], [1080, 2, 5, 15], '++', CEA861, { flags: CAN_REDUCE_FPS | HALF_LINE | IS_CE_VIDEO, cea861Vic: 5, ...secondField(2, 5, 16) }),
  mode(148.5, [1920, 88, 44, 148], [1080, 4, 5, 36], '++', CEA861 | DMT, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 16 }),
  mode(31.5, [640, 32, 64, 96], [350, 32, 3, 60], '+-', DMT),
  mode(31.5, [640, 32, 64, 96], [400, 1, 3, 41], '-+', DMT),
  mode(35.5, [720, 36, 72, 108], [400, 1, 3, 42], '-+', DMT),
  mode(31.5, [640, 24, 40, 128], [480, 9, 3, 28], '--', DMT),
  mode(31.5, [640, 16, 64, 120], [480, 1, 3, 16], '--', DMT),
  mode(36, [640, 56, 56, 80], [480, 1, 3, 25], '--', DMT),
  mode(36, [800, 24, 72, 128], [600, 1, 2, 22], '++', DMT),
  mode(40, [800, 40, 128, 88], [600, 1, 4, 23], '++', DMT),
  mode(50, [800, 56, 120, 64], [600, 37, 6, 23], '++', DMT),
  mode(49.5, [800, 16, 80, 160], [600, 1, 3, 21], '++', DMT),
  mode(56.25, [800, 32, 64, 152], [600, 1, 3, 27], '++', DMT),
  mode(73.25, [800, 48, 32, 80], [600, 3, 4, 29], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(33.75, [848, 16, 112, 112], [480, 6, 8, 23], '++', DMT),
  mode(44.9, [1024, 8, 176, 56], [768, 0, 4, 20], '++', DMT, { ...secondField(0, 4, 21) }),
  mode(65, [1024, 24, 136, 160], [768, 3, 6, 29], '--', DMT),
  mode(75, [1024, 24, 136, 144], [768, 3, 6, 29], '--', DMT),
  mode(78.75, [1024, 16, 96, 176], [768, 1, 3, 28], '++', DMT),
  mode(94.5, [1024, 48, 96, 208], [768, 1, 3, 36], '++', DMT),
  mode(115.5, [1024, 48, 32, 80], [768, 3, 4, 38], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(108, [1152, 64, 128, 256], [864, 1, 3, 32], '++', DMT),
  mode(68.25, [1280, 48, 32, 80], [768, 3, 7, 12], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(79.5, [1280, 64, 128, 192], [768, 3, 7, 20], '-+', DMT | CVT),
  mode(102.25, [1280, 80, 128, 208], [768, 3, 7, 27], '-+', DMT | CVT),
  mode(117.5, [1280, 80, 136, 216], [768, 3, 7, 31], '-+', DMT | CVT),
  mode(140.25, [1280, 48, 32, 80], [768, 3, 7, 35], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(71, [1280, 48, 32, 80], [800, 3, 6, 14], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(83.5, [1280, 72, 128, 200], [800, 3, 6, 22], '-+', DMT | CVT),
  mode(106.5, [1280, 80, 128, 208], [800, 3, 6, 29], '-+', DMT | CVT),
  mode(122.5, [1280, 80, 136, 216], [800, 3, 6, 34], '-+', DMT | CVT),
  mode(146.25, [1280, 48, 32, 80], [800, 3, 6, 38], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(108, [1280, 96, 112, 312], [960, 1, 3, 36], '++', DMT),
  mode(148.5, [1280, 64, 160, 224], [960, 1, 3, 47], '++', DMT),
  mode(175.5, [1280, 48, 32, 80], [960, 3, 4, 50], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(108, [1280, 48, 112, 248], [1024, 1, 3, 38], '++', DMT),
  mode(135, [1280, 16, 144, 248], [1024, 1, 3, 38], '++', DMT),
  mode(157.5, [1280, 64, 160, 224], [1024, 1, 3, 44], '++', DMT),
  mode(187.25, [1280, 48, 32, 80], [1024, 3, 7, 50], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(85.5, [1360, 64, 112, 256], [768, 3, 6, 18], '++', DMT),
  mode(148.25, [1360, 48, 32, 80], [768, 3, 5, 37], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(85.5, [1366, 70, 143, 213], [768, 3, 3, 24], '++', DMT),
  mode(72, [1366, 14, 56, 64], [768, 1, 3, 28], '++', DMT, { flags: REDUCED_BLANKING }),
  mode(101, [1400, 48, 32, 80], [1050, 3, 4, 23], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(121.75, [1400, 88, 144, 232], [1050, 3, 4, 32], '-+', DMT | CVT),
  mode(156, [1400, 104, 144, 248], [1050, 3, 4, 42], '-+', DMT | CVT),
  mode(179.5, [1400, 104, 152, 256], [1050, 3, 4, 48], '-+', DMT | CVT),
  mode(208, [1400, 48, 32, 80], [1050, 3, 4, 55], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(88.75, [1440, 48, 32, 80], [900, 3, 6, 17], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(106.5, [1440, 80, 152, 232], [900, 3, 6, 25], '-+', DMT | CVT),
  mode(136.75, [1440, 96, 152, 248], [900, 3, 6, 33], '-+', DMT | CVT),
  mode(157, [1440, 104, 152, 256], [900, 3, 6, 39], '-+', DMT | CVT),
  mode(182.75, [1440, 48, 32, 80], [900, 3, 6, 44], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(108, [1600, 24, 80, 96], [900, 1, 3, 96], '++', DMT, { flags: REDUCED_BLANKING }),
  mode(162, [1600, 64, 192, 304], [1200, 1, 3, 46], '++', DMT),
  mode(175.5, [1600, 64, 192, 304], [1200, 1, 3, 46], '++', DMT),
  mode(189, [1600, 64, 192, 304], [1200, 1, 3, 46], '++', DMT),
  mode(202.5, [1600, 64, 192, 304], [1200, 1, 3, 46], '++', DMT),
  mode(229.5, [1600, 64, 192, 304], [1200, 1, 3, 46], '++', DMT),
  mode(268.25, [1600, 48, 32, 80], [1200, 3, 4, 64], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(119, [1680, 48, 32, 80], [1050, 3, 6, 21], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(146.25, [1680, 104, 176, 280], [1050, 3, 6, 30], '-+', DMT | CVT),
  mode(187, [1680, 120, 176, 296], [1050, 3, 6, 40], '-+', DMT | CVT),
  mode(214.75, [1680, 128, 176, 304], [1050, 3, 6, 46], '-+', DMT | CVT),
  mode(245.5, [1680, 48, 32, 80], [1050, 3, 6, 53], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(204.75, [1792, 128, 200, 328], [1344, 1, 3, 46], '-+', DMT),
  mode(261, [1792, 96, 216, 352], [1344, 1, 3, 69], '-+', DMT),
  mode(333.25, [1792, 48, 32, 80], [1344, 3, 4, 72], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(218.25, [1856, 96, 224, 352], [1392, 1, 3, 43], '-+', DMT),
  mode(288, [1856, 128, 224, 352], [1392, 1, 3, 104], '-+', DMT),
  mode(356.5, [1856, 48, 32, 80], [1392, 3, 4, 75], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(154, [1920, 48, 32, 80], [1200, 3, 6, 26], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(193.25, [1920, 136, 200, 336], [1200, 3, 6, 36], '-+', DMT | CVT),
  mode(245.25, [1920, 136, 208, 344], [1200, 3, 6, 46], '-+', DMT | CVT),
  mode(281.25, [1920, 144, 208, 352], [1200, 3, 6, 53], '-+', DMT | CVT),
  mode(317, [1920, 48, 32, 80], [1200, 3, 6, 62], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(234, [1920, 128, 208, 344], [1440, 1, 3, 56], '-+', DMT),
  mode(297, [1920, 144, 224, 352], [1440, 1, 3, 56], '-+', DMT),
  mode(380.5, [1920, 48, 32, 80], [1440, 3, 4, 78], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(162, [2048, 26, 80, 96], [1152, 1, 3, 44], '++', DMT, { flags: REDUCED_BLANKING }),
  mode(268.5, [2560, 48, 32, 80], [1600, 3, 6, 37], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(348.5, [2560, 192, 280, 472], [1600, 3, 6, 49], '-+', DMT | CVT),
  mode(443.25, [2560, 208, 280, 488], [1600, 3, 6, 63], '-+', DMT | CVT),
  mode(505.25, [2560, 208, 280, 488], [1600, 3, 6, 73], '-+', DMT | CVT),
  mode(552.75, [2560, 48, 32, 80], [1600, 3, 6, 85], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(297, [3840, 1276, 88, 296], [2160, 8, 10, 72], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 93, hdmiVic: 3 }),
  mode(297, [3840, 1056, 88, 296], [2160, 8, 10, 72], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 94, hdmiVic: 2 }),
  mode(297, [3840, 176, 88, 296], [2160, 8, 10, 72], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 95, hdmiVic: 1 }),
  mode(594, [3840, 1056, 88, 296], [2160, 8, 10, 72], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 96 }),
  mode(594, [3840, 176, 88, 296], [2160, 8, 10, 72], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 97 }),
  mode(297, [4096, 1020, 88, 296], [2160, 8, 10, 72], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 98, hdmiVic: 4 }),
  mode(297, [4096, 968, 88, 128], [2160, 8, 10, 72], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 99 }),
  mode(297, [4096, 88, 88, 128], [2160, 8, 10, 72], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 100 }),
  mode(594, [4096, 968, 88, 128], [2160, 8, 10, 72], '++', CEA861, { flags: IS_CE_VIDEO, cea861Vic: 101 }),
  mode(556.188, [4096, 8, 32, 40], [2160, 48, 8, 6], '+-', DMT | CVT, { flags: REDUCED_BLANKING }),
  mode(594, [4096, 88, 88, 128], [2160, 8, 10, 72], '++', CEA861, { flags: CAN_REDUCE_FPS | IS_CE_VIDEO, cea861Vic: 102 }),
];

function secondField(ilVFrontPorch: number, ilVSync: number, ilVBackPorch: number) {
  return { interlaced: 1, ilVFrontPorch, ilVSync, ilVBackPorch };
}

/** `syncs` has the horizontal polarity, and then the vertical one. */
function mode(
  megahertz: number,
  [width, hFrontPorch, hSync, hBackPorch]: Axis,
  [height, vFrontPorch, vSync, vBackPorch]: Axis,
  syncs: `${'+' | '-'}${'+' | '-'}`,
  standards: number,
  more: { flags?: number; cea861Vic?: number; hdmiVic?: number; interlaced?: number } & Partial<
    typeof FOUR_BY_THREE
  > = {},
) {
  return {
    ...{ width, hFrontPorch, hSync, hBackPorch, height, vFrontPorch, vSync, vBackPorch, standards },
    ...more,
    pixelClock: BigInt(Math.round(megahertz * 1e6)),
    polarities: (syncs.startsWith('+') ? Polarity.HSYNC : 0) | (syncs.endsWith('+') ? Polarity.VSYNC : 0),
    flags:
      (more.flags ?? 0) |
      (more.cea861Vic ? DvFlag.HAS_CEA861_VIC : 0) |
      (more.hdmiVic ? DvFlag.HAS_HDMI_VIC : 0) |
      (more.pictureAspect ? DvFlag.HAS_PICTURE_ASPECT : 0),
  };
}
