import {
  BufferType,
  Capability,
  Cid,
  defineDriver,
  EntityFunction,
  ErrnoError,
  Field,
  HandleControls,
  MediaDevice,
  MemoryToMemory,
  NodeDirection,
  z,
  type ControlSet,
  type ControlSpec,
  type Handle,
  type Operations,
  type Pictures,
  type PixFormat,
  type Transform,
} from '../../driver-kit/index.js';
import { Formats, listings } from './formats.js';
import { resample } from './resample.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT } = BufferType;
const TRANSACTION_TIME = 0x0098_1900;
const BUFFERS_PER_TRANSACTION = 0x0098_1901;
const MOST_MILLISECONDS = 10_001;
/** What the buffers of one call may take together. */
const MEMORY_LIMIT = 16 << 20;

/** Linux's driver of that name. */
export const vim2m = defineDriver({
  name: 'vim2m',
  settings: z.strictObject({
    defaultTranstime: z
      .int()
      .min(1)
      .max(MOST_MILLISECONDS)
      .default(40)
      .describe('The default of the control for the milliseconds that a frame takes.'),
  }),

  probe({ device, pictures }, { defaultTranstime }) {
    const controls = new HandleControls(controlSpecs(defaultTranstime));
    const handles = new WeakMap<Handle, Formats>();
    const formatsOf = (handle: Handle): Formats => {
      const formats = handles.get(handle) ?? new Formats(pictures);
      handles.set(handle, formats);
      return formats;
    };
    const queues = new MemoryToMemory(device, {
      open: (handle) => transformOf(formatsOf(handle), controls.of(handle), pictures),
      queues: { requests: true },
      finishesJobs: true,
    });
    const operations: Operations = {
      ...listings,
      G_FMT: ({ type }, { handle }) => ({
        format: { type, pix: formatsOf(handle)[type === VIDEO_OUTPUT ? 'output' : 'capture'] },
      }),
      TRY_FMT: ({ format: { type = VIDEO_CAPTURE, pix } = {} }, { handle }) => ({
        format: { type, pix: formatsOf(handle).nearest(type, pix) },
      }),
      S_FMT({ format: { type = VIDEO_CAPTURE, pix: requested } = {} }, { handle }) {
        const pix = formatsOf(handle).nearest(type, requested);
        queues.queueFor(handle, type).checkIdle();
        formatsOf(handle).set(type, pix);
        return { format: { type, pix } };
      },
    };

    const media = new MediaDevice(device, { requests: {} });
    device.addNode({
      kind: 'video',
      direction: NodeDirection.MEMORY_TO_MEMORY,
      capabilities: Capability.VIDEO_M2M | Capability.STREAMING,
      disabled: ['LOG_STATUS'],
      parts: [{ operations }, controls, queues, media.converterInterface(EntityFunction.PROC_VIDEO_SCALER)],
    });
    media.register();
    return { resume: () => queues.resume() };
  },
});

function controlSpecs(milliseconds: number): ControlSpec[] {
  return [
    { id: Cid.HFLIP },
    { id: Cid.VFLIP },
    { id: TRANSACTION_TIME, name: 'Transaction Time (msec)', min: 1, max: MOST_MILLISECONDS, default: milliseconds },
    { id: BUFFERS_PER_TRANSACTION, name: 'Buffers Per Transaction', min: 1, max: 32, default: 1 },
  ];
}

function transformOf(formats: Formats, controls: ControlSet, pictures: Pictures): Transform {
  const valueOf = (id: number): number => controls.get(id).value;
  /** The hardware pays no heed to colorimetry. */
  const plain = ({ pixelFormat }: PixFormat, { width, height }: PixFormat) =>
    pictures.format({ pixelFormat, width, height });
  return {
    outputFormat: () => ({ type: VIDEO_OUTPUT, pix: formats.output }),
    captureFormat: () => ({ type: VIDEO_CAPTURE, pix: formats.capture }),
    setup: (count, type) =>
      Math.min(count, Math.floor(MEMORY_LIMIT / formats[type === VIDEO_OUTPUT ? 'output' : 'capture'].sizeImage)),
    validate(buffer) {
      if (buffer.field === Field.ANY) buffer.field = Field.NONE;
      if (buffer.field !== Field.NONE) throw new ErrnoError('EINVAL', 'vim2m takes only progressive frames');
    },
    prepare: (buffer) => void (buffer.plane(0).bytesUsed = formats.output.sizeImage),
    prepareCapture: (buffer) => void (buffer.plane(0).bytesUsed = formats.capture.sizeImage),
    streaming: (isOn) => controls.get(BUFFERS_PER_TRANSACTION).grab(isOn),
    batch: () => valueOf(BUFFERS_PER_TRANSACTION),
    jobTime: () => valueOf(TRANSACTION_TIME),
    run([plane = []], { light }) {
      const { output, capture } = formats;
      const flips = { hflip: valueOf(Cid.HFLIP) !== 0, vflip: valueOf(Cid.VFLIP) !== 0 };
      const scaled = resample(plane, output, { ...capture, ...flips });
      const from = plain(output, capture);
      const packed = scaled === plane ? from : { ...from, bytesPerLine: 0 };
      return pictures.convert([scaled], packed, plain(capture, capture), light);
    },
  };
}
