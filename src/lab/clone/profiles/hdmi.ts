/** A node with DV timings is a receiver, which the hdmi driver runs. */
import { namedModes } from '../../../drivers/hdmi/modes.js';
import type { DvTimings } from '../../../gen/v4l2d/v1/signal.js';
import { pixelFormat } from '../../../imaging/index.js';
import { Polarity } from '../../../uapi/dv-timings.js';
import { InputCapability } from '../../../uapi/videodev.js';
import { NONE, type NodeFacts } from '../facts.js';
import type { Notes, Profile } from '../notes.js';
import { cloneControls } from './controls.js';
import { colorimetryOf, current, listedFormats } from './formats.js';
import { statusOf } from './signals.js';

/** The fields of DvTimings that v4l2-ctl prints as numbers, with its names for them. */
export const timingSubjects = {
  width: 'Active width',
  height: 'Active height',
  pixelClock: 'Pixelclock',
  hFrontPorch: 'Horizontal frontporch',
  hSync: 'Horizontal sync',
  hBackPorch: 'Horizontal backporch',
  vFrontPorch: 'Vertical frontporch',
  vSync: 'Vertical sync',
  vBackPorch: 'Vertical backporch',
  ilVFrontPorch: 'Vertical frontporch of field 2',
  ilVSync: 'Vertical sync of field 2',
  ilVBackPorch: 'Vertical backporch of field 2',
} as const;

const USUAL_FORMATS = ['UYVY', 'RGB3'];

export function isReceiver(node: NodeFacts): boolean {
  const capabilities = Number(node.get(`Input ${node.get('Video input') ?? 0}: Capabilities`));
  return node.has('DV timings') || node.has('Detected timings') || (capabilities & InputCapability.DV_TIMINGS) !== 0;
}

export function cloneReceiver(node: NodeFacts, notes: Notes): Profile {
  const input = Number(node.get('Video input')) || 0;
  const status = statusOf(node, input);
  const [set, detected] = ['DV timings', 'Detected timings'].map((section) => timingsOf(node, section, notes));
  const isLost = status.some((word) => word.startsWith('no_')) || node.get('Detected timings: Active width') === '0';
  const limit = (key: string): number | undefined => Number(node.get(`DV timings capabilities: ${key}`)) || undefined;
  const [width, height, slowest, fastest] = ['Maximum Width', 'Maximum Height', 'Minimum PClock', 'Maximum PClock'].map(
    limit,
  );
  if (!fastest) notes.assume('The text has no limits for the receiver, so it takes up to 4096x2160 at 600 MHz.');
  if (isLost) notes.assume('It has no signal until the action `signal` gives it one.');
  return {
    driver: 'hdmi',
    input: node.get(`Input ${input}: Name`)?.slice(0, 31),
    signal: isLost ? 'none' : (detected ?? set),
    noSignalStatus: isLost && node.has(`Input ${input}: Status`) ? status : undefined,
    timings: isLost || detected ? set : undefined,
    maxSize: width && height ? `${Math.min(width, 4096)}x${Math.min(height, 4096)}` : '4096x2160',
    minPixelClock: slowest && slowest < 25e6 ? slowest : undefined,
    maxPixelClock: fastest ?? '600MHz',
    multiplanar: node.get('API') === 'multi-planar' || undefined,
    parameters: node.get('G_PARM') === NONE ? false : undefined,
    formats: formatsOf(node, notes),
    default: { fourcc: current(node, 'Pixel Format') },
    colorimetry: colorimetryOf(node),
    controls: cloneControls(node, notes),
  };
}

function formatsOf(node: NodeFacts, notes: Notes): string[] {
  const listed = listedFormats(node).map(({ fourcc }) => fourcc);
  const present = current(node, 'Pixel Format');
  const formats = [...new Set(listed.length > 0 ? listed : present ? [present] : [])].filter((fourcc) => {
    const { memoryPlanes, kind = 'opaque' } = pixelFormat(fourcc) ?? {};
    return memoryPlanes === 1 && kind !== 'opaque' && kind !== 'h264';
  });
  const chosen = formats.length > 0 ? formats : USUAL_FORMATS;
  if (listed.length === 0) notes.assume(`The text lists no formats, so the receiver has ${chosen.join(' and ')}.`);
  return chosen;
}

/** The name of a standard mode, or the timings themselves. */
function timingsOf(node: NodeFacts, section: string, notes: Notes): string | Profile | undefined {
  const fact = (key: string): string | undefined => node.get(`${section}: ${key}`);
  if (!Number(fact('Active width'))) return undefined;
  const stated = Object.entries(timingSubjects).flatMap(([key, subject]) =>
    fact(subject) ? [[key, Number(fact(subject))] as const] : [],
  );
  if (fact('Frame format')) stated.push(['interlaced', Number(fact('Frame format') === 'interlaced')]);
  const polarities = fact('Polarities');
  if (polarities)
    stated.push([
      'polarities',
      (polarities.includes('+vsync') ? Polarity.VSYNC : 0) | (polarities.includes('+hsync') ? Polarity.HSYNC : 0),
    ]);
  const modes = [...namedModes].filter(([name]) => !name.includes('.'));
  const isWhole = fact('Vertical backporch') !== undefined;
  const [name] =
    modes.find(([, mode]) => stated.every(([key, value]) => Number(mode[key as keyof DvTimings]) === value)) ?? [];
  if (name && !isWhole) notes.assume(`The timings are not whole, so they are ${name}.`);
  return name ?? (isWhole ? Object.fromEntries(stated) : undefined);
}
