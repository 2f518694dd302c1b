import { Field, holdsOneField, Retouch, type Picture, type Rect } from '../../../driver-kit/index.js';
import { VividCid } from '../controls.js';
import { NO_MOVEMENT, Pattern } from './controls.js';
import { activeArea, around, square } from './figures.js';
import type { Hardware } from './hardware.js';
import { textLines, type Moment } from './text.js';

type Colour = Parameters<Retouch['fill']>[1];
type Target = ConstructorParameters<typeof Retouch>[1];
type Stroke = (picture: Retouch) => void;

const BLACK: Colour = [0, 0, 0];
/** Those of the three sets of colour bars. */
const REDS: Colour[] = [
  [255, 0, 0],
  [191, 0, 0],
  [191, 50, 50],
];
/** The pixel that HDMI's video guard band is, in the formats that have it. */
const GUARD_BANDS = [
  { fourccs: ['RGB3', 'BGR3'], pixel: [0xab, 0x55, 0xab] },
  { fourccs: ['RGB4', 'BA24', 'BX24', 'RX24', 'RA24'], pixel: [0, 0xab, 0x55, 0xab] },
  { fourccs: ['BGR4', 'XR24', 'AR24', 'XB24', 'AB24'], pixel: [0xab, 0x55, 0xab, 0] },
];
/** The last byte of BT.656's SAV and EAV codes, in the first field and in the second. */
const TIMING_CODES = [
  { id: VividCid.INSERT_SAV, third: 1, bytes: [0x80, 0xc7] },
  { id: VividCid.INSERT_EAV, third: 2, bytes: [0x9d, 0xda] },
] as const;

/** What the controls do to a finished picture: movement, bars, figures, codes and text. With none, it is not copied. */
export class Artwork {
  /** How far the picture has moved, in the pixels of the signal, by the buffer `count`. */
  private readonly moved = { left: 0, up: 0, count: 0 };

  constructor(private readonly card: Hardware) {}

  over(picture: Picture, target: () => Target, moment: Moment): Picture {
    const strokes = [
      ...(moment.isGenerated ? [...this.movement(moment), ...this.figures(), ...this.codes(moment)] : []),
      ...this.unfilled(),
      ...(this.card.value(VividCid.RED_ALPHA) && moment.isGenerated ? [(to: Retouch) => to.keepAlphaOf(REDS)] : []),
      ...this.text(moment),
    ];
    if (strokes.length === 0) return picture;
    const retouch = new Retouch(picture, target());
    for (const stroke of strokes) stroke(retouch);
    return retouch.picture;
  }

  private get window() {
    return this.card.formats.geometry.window;
  }

  /** A colour that stands out from the pattern. */
  private get contrast(): Colour {
    const pattern = this.card.value(VividCid.TEST_PATTERN);
    return pattern === Pattern.GREEN ? [255, 0, 0] : pattern === Pattern.CSC_BARS ? [50, 191, 50] : [0, 255, 0];
  }

  private movement({ count }: Moment): Stroke[] {
    const { card, moved } = this;
    const { signal, onSignal, inBuffer } = this.window;
    const { field } = card.formats.geometry;
    // It moves with each field.
    const steps = Math.max(0, count - moved.count) * (field === Field.NONE || field === Field.ALTERNATE ? 1 : 2);
    const distance = (id: number, slow: number) => {
      const speed = NO_MOVEMENT - card.value(id);
      const step =
        [0, slow, Math.ceil(signal.width / 640) * 4, Math.ceil(signal.width / 320) * 4][Math.abs(speed)] ?? 0;
      return Math.sign(speed) * step * steps;
    };
    moved.left = (moved.left + distance(VividCid.HORIZONTAL_MOVEMENT, 2)) % signal.width;
    moved.up = (moved.up + distance(VividCid.VERTICAL_MOVEMENT, 1)) % signal.height;
    moved.count = count;
    const left = Math.round((moved.left * inBuffer.width) / onSignal.width);
    const up = Math.round((moved.up * inBuffer.height) / onSignal.height);
    return left || up ? [(picture) => picture.scroll(left, up)] : [];
  }

  private figures(): Stroke[] {
    const { card } = this;
    const { signal } = this.window;
    const active = activeArea(signal, card.inputs.aspect);
    const fill =
      (colour: Colour) =>
      (rect: Rect): Stroke =>
      (picture) =>
        picture.fill(this.inBuffer(rect), colour);
    const inner = { left: active.left + 2, top: active.top + 2, width: active.width - 4, height: active.height - 4 };
    const bars = card.inputs.reception === 'noise' ? [] : around({ left: 0, top: 0, ...signal }, active);
    const marks = [
      ...(card.value(VividCid.SHOW_BORDER) ? around(active, inner) : []),
      ...(card.value(VividCid.SHOW_SQUARE) ? [square(signal, card.inputs.aspect)] : []),
    ];
    return [...bars.map(fill(BLACK)), ...marks.map(fill(this.contrast))];
  }

  private codes({ field }: Moment): Stroke[] {
    const { card } = this;
    const { left, width } = this.window.inBuffer;
    const strokes = TIMING_CODES.filter(({ id }) => card.value(id)).map(({ third, bytes }): Stroke => {
      const code = [0xff, 0, 0, bytes[field === Field.BOTTOM ? 1 : 0]];
      return (picture) => picture.insert(code, left + (((width * third) / 3) & ~1));
    });
    if (!card.value(VividCid.INSERT_GUARD_BAND)) return strokes;
    const { pixel = [] } =
      GUARD_BANDS.find(({ fourccs }) => fourccs.includes(card.formats.geometry.pixelFormat.fourcc)) ?? {};
    return [...strokes, (picture) => picture.insert([...pixel, ...pixel, ...pixel, ...pixel], left)];
  }

  private unfilled(): Stroke[] {
    const { inBuffer } = this.window;
    const filled = Math.floor((inBuffer.height * this.card.value(VividCid.FILL_PERCENTAGE)) / 100);
    const rest = { ...inBuffer, top: inBuffer.top + filled, height: inBuffer.height - filled };
    return rest.height > 0 ? [(picture) => picture.fill(rest, this.contrast)] : [];
  }

  private text(moment: Moment): Stroke[] {
    const { left, top } = this.window.inBuffer;
    const height = holdsOneField(this.card.formats.geometry.field) ? 8 : 16;
    return textLines(this.card, moment).map(
      (line, index) => (picture) => picture.write(` ${line} `, left + 16, top + (index + 1) * height, height),
    );
  }

  /** Where a part of the signal is in the buffer. */
  private inBuffer({ left, top, width, height }: Rect): Rect {
    const { onSignal: from, inBuffer: to } = this.window;
    const [across, down] = [to.width / from.width, to.height / from.height];
    return {
      left: to.left + Math.floor((left - from.left) * across),
      top: to.top + Math.floor((top - from.top) * down),
      width: Math.ceil(width * across),
      height: Math.ceil(height * down),
    };
  }
}
