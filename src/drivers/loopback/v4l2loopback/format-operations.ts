import {
  BufferType,
  CAP_TIMEPERFRAME,
  Capability,
  checkOnly,
  ErrnoError,
  FormatFlag,
  InputStatus,
  InputType,
  OUTPUT_TYPE_ANALOG,
  RangeType,
  type Call,
  type Device,
  type Format,
  type Handle,
  type Operations,
} from '../../../driver-kit/index.js';
import { describe, fillFormat, findFormat, listedFormats } from './formats.js';
import { LONGEST, SHORTEST, type Loop } from './loop.js';
import type { Opener } from './opener.js';
import { MIN_HEIGHT, MIN_WIDTH } from './settings.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT } = BufferType;
const IO = Capability.STREAMING | Capability.READWRITE | Capability.EXT_PIX_FORMAT;
export const ALL_CAPABILITIES = IO | Capability.VIDEO_CAPTURE | Capability.VIDEO_OUTPUT;

/** device_caps as they are now. */
export function capabilitiesOf(loop: Loop, opener?: Opener): number {
  if (!loop.settings.exclusiveCaps) return ALL_CAPABILITIES;
  return IO | (loop.isCamera && !opener?.isForTimeoutImage ? Capability.VIDEO_CAPTURE : Capability.VIDEO_OUTPUT);
}

/** The ioctls that say what the node is and what it carries. */
export function formatOperations(device: Device, loop: Loop, openerOf: (handle: Handle) => Opener): Operations {
  const { feed, largest } = loop;
  const offered = ({ handle }: Call, type: BufferType, errno: 'EINVAL' | 'ENOTTY' = 'EINVAL'): Opener => {
    const opener = openerOf(handle);
    if (loop.offers(opener, type)) return opener;
    const why = type === VIDEO_CAPTURE ? 'captures only while a writer streams' : 'is no output while a writer streams';
    throw new ErrnoError(errno, `with exclusiveCaps, the node ${why}`);
  };
  const current = (opener: Opener, type: BufferType) => ({
    format: { type, pix: type === VIDEO_CAPTURE ? opener.capturePix : feed.pix },
  });
  const parameters = () => ({
    parameters: { capability: CAP_TIMEPERFRAME, timePerFrame: feed.interval, buffers: loop.settings.maxBuffers },
  });
  const tried = (call: Call, { type = VIDEO_CAPTURE, pix = feed.pix }: Partial<Format> = {}) => {
    const opener = offered(call, type);
    const filled = fillFormat(pix, largest);
    return { opener, type, pix: loop.isFixedFor(opener) ? feed.pix : filled };
  };
  const isListed = (fourcc: string): boolean => listedFormats.some((format) => format.fourcc === fourcc);
  const noSuch = (what: string): ErrnoError => new ErrnoError('EINVAL', `there is no such ${what}`);
  const chosen = (call: Call, type: BufferType) => {
    offered(call, type, 'ENOTTY');
    return { index: 0 };
  };

  return {
    QUERYCAP(_, { handle }) {
      const { driver, card, busInfo, version } = device;
      const deviceCapabilities = capabilitiesOf(loop, openerOf(handle));
      const capabilities = (deviceCapabilities | Capability.DEVICE_CAPS | device.otherCapabilities) >>> 0;
      return { driver, card, busInfo, version, capabilities, deviceCapabilities };
    },

    ENUM_FMT({ type, index }, call) {
      const isFixed = loop.isFixedFor(offered(call, type));
      const format = (isFixed ? [findFormat(feed.pix.pixelFormat)] : listedFormats)[index];
      if (!format) throw noSuch('format');
      const flags = format.compressed ? FormatFlag.COMPRESSED : 0;
      return { pixelFormat: format.fourcc, description: describe(format), flags };
    },

    ENUM_FRAMESIZES({ index, pixelFormat }, { handle }) {
      const isFixed = loop.isFixedFor(openerOf(handle));
      if (index > 0 || !(isFixed ? pixelFormat === feed.pix.pixelFormat : isListed(pixelFormat))) throw noSuch('size');
      if (isFixed) return { type: RangeType.DISCRETE, discrete: { width: feed.pix.width, height: feed.pix.height } };
      const widths = { minWidth: MIN_WIDTH, maxWidth: largest.width, stepWidth: 1 };
      const heights = { minHeight: MIN_HEIGHT, maxHeight: largest.height, stepHeight: 1 };
      return { type: RangeType.CONTINUOUS, stepwise: { ...widths, ...heights } };
    },

    ENUM_FRAMEINTERVALS({ index, pixelFormat, width, height }, { handle }) {
      const isFixed = loop.isFixedFor(openerOf(handle));
      const pix = isFixed ? feed.pix : isListed(pixelFormat) && fillFormat({ pixelFormat, width, height }, largest);
      if (index > 0 || !pix || pix.pixelFormat !== pixelFormat || pix.width !== width || pix.height !== height)
        throw noSuch('interval');
      if (isFixed) return { type: RangeType.DISCRETE, discrete: feed.interval };
      const step = { numerator: 1, denominator: 1 };
      return { type: RangeType.CONTINUOUS, stepwise: { min: SHORTEST, max: LONGEST, step } };
    },

    G_FMT: ({ type }, call) => current(offered(call, type), type),

    TRY_FMT({ format }, call) {
      const { opener, type, pix } = tried(call, format);
      return pix === feed.pix ? current(opener, type) : { format: { type, pix } };
    },

    S_FMT({ format }, call) {
      const { opener, type, pix } = tried(call, format);
      if (opener.hasBuffers) throw new ErrnoError('EBUSY', `${opener.handle.toString()} holds buffers`);
      const role = opener.roleFor(type);
      opener.role = undefined;
      loop.checkFree(opener, role);
      loop.setFormat(pix);
      opener.claim(role);
      return current(opener, type);
    },

    G_PARM({ type }, call) {
      offered(call, type);
      return parameters();
    },

    S_PARM({ type, parameters: requested }, call) {
      offered(call, type);
      loop.setInterval(requested?.timePerFrame);
      return parameters();
    },

    ENUMINPUT({ index }, call) {
      offered(call, VIDEO_CAPTURE, 'ENOTTY');
      checkOnly('input', index);
      const status = loop.isCamera ? 0 : InputStatus.NO_SIGNAL;
      return { input: { index, name: 'loopback', type: InputType.CAMERA, status } };
    },
    G_INPUT: (_, call) => chosen(call, VIDEO_CAPTURE),
    S_INPUT({ index }, call) {
      checkOnly('input', index);
      offered(call, VIDEO_CAPTURE, 'ENOTTY');
    },
    ENUMOUTPUT({ index }, call) {
      offered(call, VIDEO_OUTPUT, 'ENOTTY');
      checkOnly('output', index);
      return { output: { index, name: 'loopback in', type: OUTPUT_TYPE_ANALOG } };
    },
    G_OUTPUT: (_, call) => chosen(call, VIDEO_OUTPUT),
    S_OUTPUT({ index }, call) {
      offered(call, VIDEO_OUTPUT, 'ENOTTY');
      checkOnly('output', index);
    },
  };
}
