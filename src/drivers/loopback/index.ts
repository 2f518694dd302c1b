import {
  BufferType,
  CAP_TIMEPERFRAME,
  Capability,
  defineDriver,
  ErrnoError,
  FormatRange,
  NodeDirection,
  PriorityState,
  QueuePart,
  RangeType,
  secondsOf,
  singleInput,
  singleOutput,
  type Fraction,
  type Handle,
  type Operations,
  type ProbeContext,
} from '../../driver-kit/index.js';
import { Feed } from './feed.js';
import { Reader } from './reader.js';
import { loopbackSettings, type LoopbackSettings } from './settings.js';
import { Writer } from './writer.js';

const IO = Capability.STREAMING | Capability.READWRITE;
const SHORTEST: Fraction = { numerator: 1, denominator: 1000 };
const LONGEST: Fraction = { numerator: 60, denominator: 1 };

/** An output node whose frames come out of a capture node, for any number of readers. */
export const loopback = defineDriver({
  name: 'loopback',
  settings: loopbackSettings,

  probe(context, settings) {
    const range = new FormatRange(context, settings);
    const feed = new Feed(context.device, settings, range.initial);
    const writer = new Writer(context.device, feed, settings.paced);
    addCaptureNode(context, settings, range, feed);

    const type = BufferType.VIDEO_OUTPUT;
    const operations: Operations = {
      ...singleOutput('Loopback'),
      ...range.operations,
      ...rateOperations(range, feed, {
        type: RangeType.CONTINUOUS,
        stepwise: { min: SHORTEST, max: LONGEST, step: { numerator: 1, denominator: 1 } },
      }),
      G_FMT: () => ({ format: { type, pix: feed.pix } }),
      TRY_FMT: ({ format }) => ({ format: { type, pix: range.nearest(format?.pix) } }),
      S_FMT({ format }) {
        writer.queue.checkIdle();
        feed.pix = range.nearest(format?.pix);
        return { format: { type, pix: feed.pix } };
      },
      S_PARM({ parameters }) {
        feed.interval = nearestInterval(parameters?.timePerFrame) ?? settings.fps;
        return parametersOf(feed);
      },
    };
    context.device.addNode({
      kind: 'video',
      direction: NodeDirection.TRANSMIT,
      capabilities: Capability.VIDEO_OUTPUT | IO,
      priorities: new PriorityState(),
      parts: [{ operations }, new QueuePart(writer.queue)],
    });
    return { resume: () => writer.schedule(), remove: () => feed.clear() };
  },
});

/**
 * V4L2 gives a node one format and one queue, and v4l2-compliance checks that with two handles. So handles share
 * them within a program, and each program is a reader of its own.
 */
function addCaptureNode(context: ProbeContext, settings: LoopbackSettings, range: FormatRange, feed: Feed): void {
  const readers = new WeakMap<Handle, Reader>();
  const readerOf = (handle: Handle): Reader => {
    const sibling = (): Reader | undefined =>
      [...handle.node.handles]
        .filter(({ program }) => program !== '' && program === handle.program)
        .flatMap((other) => readers.get(other) ?? [])[0];
    const reader = readers.get(handle) ?? sibling() ?? new Reader(context, feed, { idle: settings.idle });
    readers.set(handle, reader);
    return reader;
  };
  const type = BufferType.VIDEO_CAPTURE;
  const operations: Operations = {
    ...singleInput('Loopback'),
    ...range.operations,
    ...rateOperations(range, feed),
    G_FMT: (_, { handle }) => ({ format: { type, pix: readerOf(handle).pix } }),
    TRY_FMT: ({ format }) => ({ format: { type, pix: range.nearest(format?.pix, feed.pix) } }),
    S_FMT({ format }, { handle }) {
      const pix = range.nearest(format?.pix, feed.pix);
      readerOf(handle).setFormat(pix);
      return { format: { type, pix } };
    },
    // The writer sets the rate.
    S_PARM: () => parametersOf(feed),
  };
  context.device.addNode({
    kind: 'video',
    capabilities: Capability.VIDEO_CAPTURE | IO,
    parts: [{ operations }, new QueuePart({ create: (handle: Handle) => [readerOf(handle).queue] as const })],
  });
}

/** G_PARM and ENUM_FRAMEINTERVALS. Without `choice`, the feed's rate is the only one. */
function rateOperations(range: FormatRange, feed: Feed, choice?: object): Operations {
  return {
    G_PARM: () => parametersOf(feed),
    ENUM_FRAMEINTERVALS({ index, ...format }) {
      if (index > 0 || !range.has(format)) throw new ErrnoError('EINVAL', 'there is one entry for each valid size');
      return choice ?? { type: RangeType.DISCRETE, discrete: feed.interval };
    },
  };
}

function parametersOf({ interval }: Feed) {
  return { parameters: { capability: CAP_TIMEPERFRAME, timePerFrame: interval, buffers: 2 } };
}

function nearestInterval(requested: Fraction | undefined): Fraction | undefined {
  if (!requested?.numerator || !requested.denominator) return undefined;
  if (secondsOf(requested) < secondsOf(SHORTEST)) return SHORTEST;
  return secondsOf(requested) > secondsOf(LONGEST) ? LONGEST : requested;
}
