import { ErrnoError, quote } from '../base/errors.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import { Format, PixFormat } from '../gen/v4l2d/v1/format.js';
import { hasStream, isOutput, isVideo, singlePlanar, typeName } from '../protocol/buffer-type.js';
import { adjustColorimetry } from '../protocol/colorimetry.js';
import { fourccFromString, fourccToString } from '../uapi/fourcc.js';
import { standardTiming } from '../uapi/standards.js';
import { Capability, SelectionTarget } from '../uapi/videodev.js';
import type { DeviceNode } from './node.js';
import type { Operations } from './operations.js';

const MODE_HIGH_QUALITY = 1;

/**
 * What Linux's core does around a driver's format, selection and buffer handlers. A handler then sees only a type
 * that its node has, a format with the member that the type calls for, and fourccs in their one spelling.
 */
export function formatRules(node: DeviceNode, driver: Operations): Operations {
  const checkStream = (type: BufferType): void => {
    if (!hasStream(node.capabilities, type)) throw new ErrnoError('EINVAL', `the node has no ${typeName(type)} stream`);
  };
  const checkType = (type: BufferType): void => {
    if (!node.options.otherTypes?.includes(type)) checkStream(type);
  };
  const result: Operations = {};
  const before = <A, C, R>(handler: ((argument: A, call: C) => R) | undefined, prepare: (argument: A) => void) =>
    handler &&
    ((argument: A, call: C): R => {
      prepare(argument);
      return handler(argument, call);
    });
  const typed = (argument: { type: BufferType }): void => checkType(argument.type);
  const withBuffer = (argument: { buffer?: { type: BufferType } | undefined }): void =>
    checkType(argument.buffer?.type ?? BufferType.UNSPECIFIED);
  const withFormat = (argument: { format?: Format | undefined }): void => {
    checkType(argument.format?.type ?? BufferType.UNSPECIFIED);
    if (argument.format) argument.format = sanitize(argument.format);
  };
  const withFourcc = (argument: { pixelFormat: string }): void => {
    argument.pixelFormat = canonicalFourcc(argument.pixelFormat);
  };
  const planeless = (argument: { type: BufferType }): void => {
    argument.type = singlePlanar(argument.type);
  };

  result.ENUM_FMT = before(driver.ENUM_FMT, (argument) => {
    checkStream(argument.type);
    if (!(node.capabilities & Capability.IO_MC)) argument.mbusCode = 0;
  });
  result.G_FMT = before(driver.G_FMT, typed);
  result.S_FMT = before(driver.S_FMT, withFormat);
  result.TRY_FMT = before(driver.TRY_FMT, withFormat);
  result.ENUM_FRAMESIZES = before(driver.ENUM_FRAMESIZES, withFourcc);
  result.ENUM_FRAMEINTERVALS = before(driver.ENUM_FRAMEINTERVALS, withFourcc);
  result.G_PARM = before(driver.G_PARM ?? parametersOfStandard(node, driver), typed);
  result.S_PARM = before(driver.S_PARM, (argument) => {
    checkType(argument.type);
    argument.parameters &&= { ...argument.parameters, mode: argument.parameters.mode & MODE_HIGH_QUALITY };
  });
  result.G_SLICED_VBI_CAP = before(driver.G_SLICED_VBI_CAP, typed);
  result.REQBUFS = before(driver.REQBUFS, typed);
  result.CREATE_BUFS = before(driver.CREATE_BUFS, withFormat);
  result.QUERYBUF = before(driver.QUERYBUF, typed);
  result.PREPARE_BUF = before(driver.PREPARE_BUF, withBuffer);
  result.QBUF = before(driver.QBUF, withBuffer);
  result.DQBUF = before(driver.DQBUF, typed);
  result.G_SELECTION = before(driver.G_SELECTION, planeless);
  result.S_SELECTION = before(driver.S_SELECTION, planeless);
  return { ...result, ...cropOperations(node, result) };
}

/** A fourcc as the protocol writes it. */
export function canonicalFourcc(text: string): string {
  const code = fourccFromString(text);
  if (code === undefined) throw new ErrnoError('EINVAL', `${quote(text)} is not a fourcc, such as "YUYV"`);
  return fourccToString(code);
}

function sanitize({ type, pix, vbi, sliced, sdr, meta }: Format): Format {
  if (isVideo(type)) {
    const given = PixFormat.fromPartial({ ...pix, pixelFormat: canonicalFourcc(pix?.pixelFormat ?? '') });
    return Format.fromPartial({ type, pix: { ...given, ...adjustColorimetry(given) } });
  }
  switch (type) {
    case BufferType.VBI_CAPTURE:
    case BufferType.VBI_OUTPUT:
      return Format.fromPartial({ type, vbi: vbi ?? {} });
    case BufferType.SLICED_VBI_CAPTURE:
    case BufferType.SLICED_VBI_OUTPUT:
      return Format.fromPartial({ type, sliced: sliced ?? {} });
    case BufferType.SDR_CAPTURE:
    case BufferType.SDR_OUTPUT:
      return Format.fromPartial({ type, sdr: { ...sdr, dataFormat: canonicalFourcc(sdr?.dataFormat ?? '') } });
    default:
      return Format.fromPartial({ type, meta: { ...meta, dataFormat: canonicalFourcc(meta?.dataFormat ?? '') } });
  }
}

/** A node with standards and no G_PARM has it all the same. For video it reports the standard's frame period. */
function parametersOfStandard(node: DeviceNode, { G_STD }: Operations): Operations['G_PARM'] {
  if (!G_STD) return undefined;
  return async ({ type }, call) => {
    if (singlePlanar(type) !== BufferType.VIDEO_CAPTURE)
      throw new ErrnoError('EINVAL', 'only video capture has parameters');
    const { id = 0n } = await G_STD({}, call);
    const buffers = node.capabilities & Capability.READWRITE ? 2 : 0;
    return { parameters: { timePerFrame: standardTiming(BigInt(id)).framePeriod, buffers } };
  };
}

/** The old crop ioctls, on top of selections. For output, their crop is the compose rectangle. */
function cropOperations(node: DeviceNode, { G_SELECTION, S_SELECTION }: Operations): Operations {
  const targetFor = (type: BufferType, crop: number): number =>
    isOutput(type) ? crop + SelectionTarget.COMPOSE : crop;
  return {
    G_CROP:
      G_SELECTION && (({ type }, call) => G_SELECTION({ type, target: targetFor(type, SelectionTarget.CROP) }, call)),
    S_CROP:
      S_SELECTION &&
      (async ({ type, rect }, call) => {
        await S_SELECTION({ type, target: targetFor(type, SelectionTarget.CROP), flags: 0, rect }, call);
      }),
    CROPCAP:
      G_SELECTION &&
      (async ({ type }, call) => ({
        bounds: (await G_SELECTION({ type, target: targetFor(type, SelectionTarget.CROP_BOUNDS) }, call)).rect,
        defaultRect: (await G_SELECTION({ type, target: targetFor(type, SelectionTarget.CROP_DEFAULT) }, call)).rect,
        pixelAspect: node.options.pixelAspect?.() ?? { numerator: 1, denominator: 1 },
      })),
  };
}
