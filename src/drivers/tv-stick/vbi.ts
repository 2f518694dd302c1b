import {
  BufferType,
  captureQueue,
  ErrnoError,
  QueuePart,
  type Device,
  type Format,
  type NodePart,
  type Operations,
  type SlicedVbiFormat,
  type VbiFormat,
} from '../../driver-kit/index.js';
import { BLANKING, captionBytes, drawCaption } from './captions.js';
import type { Decoder } from './decoder.js';
import type { TunerOwner } from './tuner-owner.js';

const { VBI_CAPTURE, SLICED_VBI_CAPTURE } = BufferType;
/** V4L2_SLICED_CAPTION_525. */
const CAPTION_525 = 0x1000;
const CAPTION_LINE = 21;
/** The entries of service_lines for one field. */
const FIELD_LINES = 24;
/** sizeof(struct v4l2_sliced_vbi_data). */
const SLICE_SIZE = 64;
const SAMPLING = { samplingRate: 27_000_000, offset: 244, samplesPerLine: 1600, sampleFormat: 'GREY', flags: 0 };

/** The parts of the VBI node. S_FMT chooses whether its queue carries raw lines or sliced data. */
export function vbiParts(device: Device, decoder: Decoder, owner: TunerOwner): NodePart[] {
  let type: BufferType = VBI_CAPTURE;
  const formatOf = (wanted: BufferType): Format =>
    wanted === VBI_CAPTURE
      ? { type: wanted, vbi: rawFormat(decoder.is525) }
      : { type: wanted, sliced: slicedFormat(decoder.is525) };

  const queue = captureQueue(device, {
    format: () => formatOf(type),
    interval: () => decoder.interval,
    prepareStreaming: () => owner.claim('TV', queue),
    unprepareStreaming: () => owner.release(queue),
    frame({ picture, light }) {
      const { programme, is525 } = decoder;
      // The second field has the channels that no station uses. A weak signal carries no data.
      const fields =
        programme && is525 && light === 1 ? [captionBytes(programme.captions, picture), captionBytes([], 0)] : [];
      return [[type === VBI_CAPTURE ? drawRaw(rawFormat(is525), fields) : slices(fields)]];
    },
  });
  decoder.queues.push(queue);

  const operations: Operations = {
    G_FMT: (requested) => ({ format: formatOf(requested.type) }),
    TRY_FMT: ({ format }) => ({ format: formatOf(format?.type ?? type) }),
    S_FMT({ format }) {
      owner.check('TV');
      queue.checkIdle();
      type = format?.type ?? type;
      return { format: formatOf(type) };
    },
    G_SLICED_VBI_CAP(requested) {
      if (requested.type !== SLICED_VBI_CAPTURE) throw new ErrnoError('EINVAL', 'only sliced VBI has services');
      return slicedFormat(decoder.is525);
    },
  };
  return [{ operations }, decoder, new QueuePart(queue)];
}

type Fields = readonly ReturnType<typeof captionBytes>[];

function rawFormat(is525: boolean): VbiFormat {
  return { ...SAMPLING, ...(is525 ? { start: [10, 273], count: [12, 12] } : { start: [6, 318], count: [18, 18] }) };
}

function slicedFormat(is525: boolean): SlicedVbiFormat {
  const serviceSet = is525 ? CAPTION_525 : 0;
  const serviceLines = Array.from({ length: 2 * FIELD_LINES }, (_, at) =>
    at % FIELD_LINES === CAPTION_LINE ? serviceSet : 0,
  );
  return { serviceSet, serviceLines, ioSize: 2 * SLICE_SIZE };
}

function drawRaw(
  { samplingRate, offset, samplesPerLine, start: [first = 0], count: [lines = 0] }: VbiFormat,
  fields: Fields,
): Buffer {
  const frame = Buffer.alloc(2 * lines * samplesPerLine, BLANKING);
  for (const [field, bytes] of fields.entries()) {
    const at = (field * lines + CAPTION_LINE - first) * samplesPerLine;
    drawCaption(frame.subarray(at, at + samplesPerLine), bytes, samplingRate, offset);
  }
  return frame;
}

/** An entry whose id is 0 is empty. */
function slices(fields: Fields): Buffer {
  const frame = Buffer.alloc(2 * SLICE_SIZE);
  for (const [field, bytes] of fields.entries()) {
    const slice = frame.subarray(field * SLICE_SIZE);
    for (const [word, value] of [CAPTION_525, field, CAPTION_LINE].entries()) slice.writeUInt32LE(value, 4 * word);
    slice.set(bytes, 16);
  }
  return frame;
}
