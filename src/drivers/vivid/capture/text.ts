/** The lines that OSD Text Mode writes on the picture. */
import { Cid, Field, secondsOf } from '../../../driver-kit/index.js';
import { VividCid } from '../controls.js';
import { TextMode } from './controls.js';
import type { Hardware } from './hardware.js';

/** Which buffer of its stream a picture is for. */
export interface Moment {
  readonly count: number;
  readonly sequence: number;
  readonly field: Field;
  /** False for what comes from an output. */
  readonly isGenerated: boolean;
}

export function textLines(card: Hardware, { count, sequence, field }: Moment): string[] {
  const { controls, chassis, inputs } = card;
  const { geometry, signal } = card.formats;
  const mode = card.value(VividCid.TEXT_MODE);
  if (mode === TextMode.NONE) return [];
  const time = new Date(count * secondsOf(geometry.interval) * 1000).toISOString().slice(11, 23).replace('.', ':');
  const half = geometry.field !== Field.ALTERNATE ? '' : field === Field.TOP ? ' top' : ' bottom';
  const counters = `${time} ${sequence}${half}`;
  if (mode === TextMode.COUNTERS) return [counters];
  const values = (...ids: number[]) => ids.map((id) => controls.get(id).toString()).join(', ');
  const sample = (...offsets: number[]) => values(...offsets.map((offset) => VividCid.BUTTON + offset));
  const isPressed = chassis.buttonFrames > 0;
  if (isPressed) chassis.buttonFrames--;
  return [
    counters,
    `${signal.size.width}x${signal.size.height}, input ${inputs.index}`,
    values(Cid.BRIGHTNESS, Cid.CONTRAST, Cid.SATURATION, Cid.HUE),
    values(Cid.AUTOGAIN, Cid.GAIN, Cid.ALPHA_COMPONENT),
    values(Cid.AUDIO_VOLUME, Cid.AUDIO_MUTE),
    sample(2, 3, 6),
    sample(1, 4, 5),
    sample(7, 12),
    ...(isPressed ? ['button pressed!'] : []),
  ];
}
