import {
  BufferType,
  Capability,
  defineDriver,
  durationSchema,
  ErrnoError,
  Field,
  FormatRange,
  formatRangeShape,
  MemoryToMemory,
  NodeDirection,
  pixelFormat,
  z,
  type Format,
  type Handle,
  type Operations,
  type Pictures,
  type PixFormat,
  type Transform,
} from '../../driver-kit/index.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT } = BufferType;

/** The formats of one handle. */
interface Formats {
  output: PixFormat;
  capture: PixFormat;
}

/** A memory-to-memory converter: any listed format and size to any other. */
export const scaler = defineDriver({
  name: 'scaler',
  settings: z.strictObject({
    ...formatRangeShape,
    jobTime: durationSchema.prefault('0ms').describe('How long the hardware takes over one frame.'),
  }),

  probe(context, settings) {
    const range = new FormatRange(context, settings);
    const handles = new WeakMap<Handle, Formats>();
    const formatsOf = (handle: Handle): Formats => {
      const formats = handles.get(handle) ?? { output: range.initial, capture: range.initial };
      handles.set(handle, formats);
      return formats;
    };
    const queues = new MemoryToMemory(context.device, {
      open: (handle) => transformOf(formatsOf(handle), context.pictures),
      jobTime: settings.jobTime,
    });

    // The hardware does not change the colorimetry, so the capture side has the output side's.
    const nearest = (handle: Handle, { type = VIDEO_CAPTURE, pix }: Partial<Format> = {}) => ({
      type,
      pix: range.nearest(pix, type === VIDEO_OUTPUT ? pix : formatsOf(handle).output),
    });
    const operations: Operations = {
      ...range.operations,
      G_FMT: ({ type }, { handle }) => ({
        format: { type, pix: formatsOf(handle)[type === VIDEO_OUTPUT ? 'output' : 'capture'] },
      }),
      TRY_FMT: ({ format }, { handle }) => ({ format: nearest(handle, format) }),
      S_FMT(requested, { handle }) {
        const format = nearest(handle, requested.format);
        const formats = formatsOf(handle);
        queues.queueFor(handle, format.type).checkIdle();
        if (format.type === VIDEO_OUTPUT) formats.output = format.pix;
        formats.capture = range.nearest(format.type === VIDEO_OUTPUT ? formats.capture : format.pix, formats.output);
        return { format };
      },
    };

    context.device.addNode({
      kind: 'video',
      direction: NodeDirection.MEMORY_TO_MEMORY,
      capabilities: Capability.VIDEO_M2M | Capability.STREAMING,
      parts: [{ operations }, queues],
    });
    return { resume: () => queues.resume() };
  },
});

function transformOf(formats: Formats, pictures: Pictures): Transform {
  return {
    outputFormat: () => ({ type: VIDEO_OUTPUT, pix: formats.output }),
    captureFormat: () => ({ type: VIDEO_CAPTURE, pix: formats.capture }),
    prepare(buffer) {
      const { sizeImage, pixelFormat: fourcc } = formats.output;
      const { bytesUsed } = buffer.plane(0);
      if (buffer.field === Field.ANY) buffer.field = Field.NONE;
      if (buffer.field !== Field.NONE) throw new ErrnoError('EINVAL', 'the scaler takes only progressive frames');
      if (bytesUsed < sizeImage && !pixelFormat(fourcc)?.compressed)
        throw new ErrnoError('EINVAL', `bytesused is ${bytesUsed}, and a frame has ${sizeImage} bytes`);
    },
    run: (planes, { light }) => pictures.convert(planes, formats.output, formats.capture, light),
  };
}
