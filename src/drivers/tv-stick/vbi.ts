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
  captionBytes,
  slicedVbiFormat,
  vbiFrame,
  vbiLines,
  VbiService,
} from '../../driver-kit/index.js';
import type { Decoder } from './decoder.js';
import type { TunerOwner } from './tuner-owner.js';

const { VBI_CAPTURE, SLICED_VBI_CAPTURE } = BufferType;
const { CAPTION_525 } = VbiService;
const CAPTION_LINE = 21;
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
      const lines = fields.map((data, field) => ({ service: CAPTION_525, field, line: CAPTION_LINE, data }));
      return [[vbiFrame(formatOf(type), lines)]];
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

function rawFormat(is525: boolean): VbiFormat {
  return { ...SAMPLING, ...vbiLines(is525) };
}

function slicedFormat(is525: boolean): SlicedVbiFormat {
  return slicedVbiFormat(is525 ? CAPTION_525 : 0, 2);
}
