/** The key `when`, which narrows a fault to some nodes, formats and handles. */
import { z } from 'zod';
import type { Call } from '../../core/call.js';
import type { QueueInfo, StreamInfo } from '../../core/interference.js';
import type { DeviceNode } from '../../core/node.js';
import { anyFourccSchema, knownFourcc, sizeSchema } from '../../driver-kit/settings.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import type { Format } from '../../gen/v4l2d/v1/format.js';
import type { Size } from '../../imaging/picture.js';
import { isOutput } from '../../protocol/buffer-type.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import { StatefulCodec } from '../../videobuf/stateful-codec.js';

/** Reads one value as a list of one. */
export function oneOrMore<T extends z.ZodType>(item: T) {
  return z
    .union([item, z.array(item).min(1)], { error: 'expected a value or a list' })
    .transform((given) => (Array.isArray(given) ? given : [given]) as z.output<T>[]);
}

const name = z.string().min(1).max(256);
/** A clone may have formats that we do not know. */
export const faultFourccSchema = anyFourccSchema.transform((text) => knownFourcc(text) ?? text);

export const whenSchema = z
  .strictObject({
    node: oneOrMore(name).optional().describe('A path such as /dev/video1, the name of a node, or metadata.'),
    fourcc: oneOrMore(faultFourccSchema).optional(),
    size: oneOrMore(sizeSchema).optional(),
    label: oneOrMore(name).optional().describe("A handle's label. Under `v4l2d run`, the program's name."),
    queue: z.enum(['output', 'capture']).optional().describe('Frames of an output queue are struck only on a codec.'),
    draining: z.literal(true).optional().describe("From a codec's STOP command until its LAST buffer."),
  })
  .refine((when) => Object.values(when).some(Boolean), 'give node, fourcc, size, label, queue or draining');

export type When = z.infer<typeof whenSchema>;

/** What a call, an allocation or a stream is about. */
export interface Subject extends Partial<Size> {
  readonly node: DeviceNode;
  readonly label: string | undefined;
  readonly fourcc?: string | undefined;
  /** Unspecified for a call that names no queue. */
  readonly type: BufferType;
  isDraining?(): boolean;
}

/** The members in which ioctls name a format. A pad's `format` has a size of its own. */
interface Argument extends Partial<Size> {
  type?: BufferType;
  buffer?: { type: BufferType };
  pixelFormat?: string;
  format?: Partial<Format & Size>;
}

export function subjectOfQueue({ node, owner, format, codec }: QueueInfo & Pick<StreamInfo, 'codec'>): Subject {
  return {
    node,
    label: owner?.label,
    type: format.type,
    isDraining: () => codec?.isDraining() ?? false,
    ...modeOf(format),
  };
}

/** A call is about the format that it names, and otherwise about the one that its node has now. */
export function subjectOfCall({ node, handle, name }: Call, argument: Argument = {}): Subject {
  const { format, pixelFormat, width, height, buffer } = argument;
  const type = (hasBufferType(name) && (argument.type ?? buffer?.type ?? format?.type)) || BufferType.UNSPECIFIED;
  const isDraining = (): boolean => name !== 'open' && node.part(StatefulCodec)?.isDraining(handle) === true;
  const about = { node, label: handle.label, type, isDraining };
  if (format) return { ...about, ...modeOf(format) };
  if (pixelFormat !== undefined) return { ...about, fourcc: pixelFormat.padEnd(4), width, height };
  const part = node.part(QueuePart);
  const queue = name === 'open' ? part?.queues[0] : part?.queueFor(handle, type);
  return { ...about, ...(queue && modeOf(queue.driver.format())) };
}

/** Whether a call names a queue. Those of tuners, events and controls have a `type` of another kind. */
export function hasBufferType(name: string): boolean {
  return /BUF|STREAM|_FMT|_PARM|SELECTION|CROP/.test(name) && !name.startsWith('SUBDEV');
}

/** What tells a node from the others of its device. A replug can change its path, but not this. */
export function placeOf({ major, index }: DeviceNode): string {
  return `${major}/${index}`;
}

/** `places` are those of the nodes that `when` names. */
export function matches(when: When, places: ReadonlySet<string>, subject: Subject): boolean {
  const { node, fourcc, size, label, queue, draining } = when;
  // `v4l2d run` labels a handle with the program's name, and its process ID in brackets.
  const labels = [subject.label, subject.label?.replace(/\[\d+\]$/, '')];
  return (
    (!node || places.has(placeOf(subject.node))) &&
    (!fourcc || fourcc.some((each) => each === subject.fourcc)) &&
    (!size || size.some(({ width, height }) => width === subject.width && height === subject.height)) &&
    (!queue || (subject.type !== BufferType.UNSPECIFIED && isOutput(subject.type) === (queue === 'output'))) &&
    (!draining || subject.isDraining?.() === true) &&
    (!label || label.some((each) => labels.includes(each)))
  );
}

function modeOf(format: Partial<Format & Size>): Pick<Subject, 'fourcc' | 'width' | 'height'> {
  const { pix, sdr, meta } = format;
  const { width, height } = pix ?? format;
  return { fourcc: (pix?.pixelFormat ?? (sdr ?? meta)?.dataFormat)?.padEnd(4), width, height };
}
