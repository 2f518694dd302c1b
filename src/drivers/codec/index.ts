import {
  Capability,
  CAP_TIMEPERFRAME,
  Cid,
  clamp,
  defineDriver,
  ErrnoError,
  FormatFlag,
  HandleControls,
  NodeDirection,
  PixFormat,
  reduce,
  SelectionTarget,
  StatefulCodec,
  type BufferType,
  type CodecHost,
  type Coders,
  type ControlSpec,
  type Fraction,
  type Handle,
  type NodePart,
  type Operations,
  type ProbeContext,
  type Side,
} from '../../driver-kit/index.js';
import { Decoder } from './decoder.js';
import { EncoderControls, encoderControls } from './encoder-controls.js';
import { Encoder } from './encoder.js';
import { NodeFormats, sideOf } from './formats.js';
import { codecSettings, type DecoderSettings, type EncoderSettings } from './settings.js';

const { CROP, CROP_BOUNDS, CROP_DEFAULT, COMPOSE, COMPOSE_BOUNDS, COMPOSE_DEFAULT, COMPOSE_PADDED } = SelectionTarget;
const VISIBLE_TARGETS: readonly number[] = [CROP, CROP_DEFAULT, COMPOSE, COMPOSE_DEFAULT, COMPOSE_BOUNDS];
const decoderControls: ControlSpec[] = [{ id: Cid.MIN_BUFFERS_FOR_CAPTURE, min: 1, max: 32 }];
const MOST_FPS = 1000;

interface Chip {
  readonly context: ProbeContext;
  readonly coders: Coders;
  readonly multiplanar: boolean;
}

/** A board's video codec: a stateful decoder, a stateful encoder, or both. */
export const codec = defineDriver({
  name: 'codec',
  settings: codecSettings,

  async probe(context, { decoder, encoder, jpegEncoder, multiplanar }) {
    const encoders = [encoder, jpegEncoder].filter((settings) => !!settings);
    const encoded = encoders.flatMap(({ formats }) => formats);
    const chip = { context, multiplanar, coders: await context.pictures.coders(decoder?.formats ?? [], encoded) };
    const nodes = [decoder && addDecoder(chip, decoder), ...encoders.map((settings) => addEncoder(chip, settings))];
    return {
      resume: () => nodes.forEach((node) => node?.resume()),
      // The size that comes out is the size that goes in.
      prepareCapture(node, { width, height }, handle) {
        const coder = node.part(StatefulCodec)?.of(handle) as Decoder | Encoder;
        const { output } = coder;
        const requested = {
          ...output,
          planes: [],
          bytesPerLine: 0,
          width: width || output.width,
          height: height || output.height,
        };
        coder.setFormat('output', coder.nearest('output', requested), requested);
      },
    };
  },
});

function addDecoder(chip: Chip, settings: DecoderSettings): StatefulCodec {
  const { device, pictures } = chip.context;
  const formats = new NodeFormats(chip.context, settings, chip.multiplanar);
  const controls = new HandleControls(settings.controls ?? decoderControls);
  const parts = { settings, formats, pictures, coders: chip.coders };
  const { frameTime, instances } = settings;
  const open = (handle: Handle, host: CodecHost) => new Decoder(parts, host, controls.of(handle));
  const node = new StatefulCodec(device, { kind: 'decoder', open, frameTime, instances });
  const rectangle = (type: BufferType, target: number, handle: Handle) => {
    const { visible, capture } = node.of(handle);
    const isWhole = target === CROP_BOUNDS || target === COMPOSE_PADDED;
    if (sideOf(type) !== 'capture' || !(isWhole || VISIBLE_TARGETS.includes(target))) throw noRectangle();
    const { width, height } = isWhole ? capture : visible;
    return { rect: { left: 0, top: 0, width, height } };
  };
  const flagsOf = (fourcc: string): number =>
    FormatFlag.DYN_RESOLUTION |
    (settings.bytestream && !fourcc.startsWith('VP') ? FormatFlag.CONTINUOUS_BYTESTREAM : 0);
  const operations: Operations = {
    ...formats.listings('output', flagsOf),
    ...formatOperations(node, 'output'),
    G_SELECTION: ({ type, target }, { handle }) => rectangle(type, target, handle),
    // The hardware neither crops nor scales, so the nearest rectangle is the one that it has.
    S_SELECTION({ type, target }, { handle }) {
      if (target !== CROP && target !== COMPOSE) throw noRectangle();
      return rectangle(type, target, handle);
    },
  };
  addNode(chip, settings.card, [{ operations }, controls, node]);
  return node;
}

function addEncoder(chip: Chip, settings: EncoderSettings): StatefulCodec {
  const { device, pictures } = chip.context;
  const formats = new NodeFormats(chip.context, settings, chip.multiplanar);
  const controls = new HandleControls(settings.controls ?? encoderControls(settings.formats), (handle) => ({
    changed: ({ id }) => void (id === Cid.MPEG_VIDEO_FORCE_KEY_FRAME && (node.of(handle).forcesKey = true)),
  }));
  const parts = { settings, formats, pictures, coders: chip.coders };
  const { frameTime, instances } = settings;
  const open = (handle: Handle, host: CodecHost) => new Encoder(parts, host, new EncoderControls(controls.of(handle)));
  const node: StatefulCodec<Encoder> = new StatefulCodec(device, { kind: 'encoder', open, frameTime, instances });
  const sourceOf = (type: BufferType, handle: Handle): Encoder => {
    if (sideOf(type) !== 'output') throw new ErrnoError('EINVAL', 'an encoder has this on its output queue only');
    return node.of(handle);
  };
  const parameters = ({ interval }: Encoder) => ({
    parameters: { capability: CAP_TIMEPERFRAME, timePerFrame: interval },
  });
  const operations: Operations = {
    ...formats.listings('capture'),
    ...formatOperations(node, 'capture'),
    G_SELECTION({ type, target }, { handle }) {
      const { crop, output } = sourceOf(type, handle);
      if (target !== CROP && target !== CROP_BOUNDS && target !== CROP_DEFAULT) throw noRectangle();
      return { rect: target === CROP ? crop : { left: 0, top: 0, width: output.width, height: output.height } };
    },
    S_SELECTION({ type, target, rect }, { handle }) {
      const encoder = sourceOf(type, handle);
      if (target !== CROP) throw noRectangle();
      encoder.setCrop(rect);
      return { rect: encoder.crop };
    },
  };
  // JPEG has no frame rate.
  const rate: Operations = {
    G_PARM: ({ type }, { handle }) => parameters(sourceOf(type, handle)),
    S_PARM({ type, parameters: { timePerFrame: { numerator = 0, denominator = 0 } = {} } = {} }, { handle }) {
      const encoder = sourceOf(type, handle);
      if (numerator > 0 && denominator > 0) encoder.interval = nearestInterval(numerator, denominator);
      return parameters(encoder);
    },
  };
  if (settings.formats.includes('H264')) Object.assign(operations, rate);
  addNode(chip, settings.card, [{ operations }, controls, node]);
  return node;
}

/** The coded side leads: its format cannot change while either queue has buffers. */
function formatOperations(node: StatefulCodec<Decoder> | StatefulCodec<Encoder>, codedSide: Side): Operations {
  return {
    G_FMT: ({ type }, { handle }) => ({ format: node.of(handle).format(sideOf(type)) }),
    TRY_FMT: ({ format: { type, pix = PixFormat.create() } = {} }, { handle }) => ({
      format: { type, pix: node.of(handle).nearest(sideOf(type), pix) },
    }),
    S_FMT({ format: { type, pix: requested = PixFormat.create() } = {} }, { handle }) {
      const side = sideOf(type);
      const pix = node.of(handle).nearest(side, requested);
      for (const queue of node.queuesOf(handle)) if (side === codedSide || queue.type === type) queue.checkIdle();
      node.of(handle).setFormat(side, pix, requested);
      return { format: { type, pix } };
    },
  };
}

/** From one frame a minute to `MOST_FPS`, in terms that a stream's headers can hold. */
function nearestInterval(numerator: number, denominator: number): Fraction {
  const exact = reduce(numerator, denominator);
  const fps = clamp(denominator / numerator, 1 / 60, MOST_FPS);
  const isKept = fps === denominator / numerator && Math.max(exact.numerator, exact.denominator) <= 1e6;
  return isKept ? exact : reduce(6000, Math.round(fps * 6000));
}

function addNode({ context, multiplanar }: Chip, card: string | undefined, parts: NodePart[]): void {
  context.device.addNode({
    kind: 'video',
    direction: NodeDirection.MEMORY_TO_MEMORY,
    ...(card !== undefined && { card, name: card }),
    capabilities: (multiplanar ? Capability.VIDEO_M2M_MPLANE : Capability.VIDEO_M2M) | Capability.STREAMING,
    parts,
  });
}

function noRectangle(): ErrnoError {
  return new ErrnoError('EINVAL', 'the codec has no such rectangle');
}
