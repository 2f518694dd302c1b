import { ErrnoError, hasErrno, quote } from '../base/errors.js';
import { matchName } from '../base/names.js';
import { BufferType, type Fraction } from '../gen/v4l2d/v1/common.js';
import { Format } from '../gen/v4l2d/v1/format.js';
import type { DeepPartial } from '../gen/v4l2d/v1/video.js';
import { isOutput, streamTypes } from './buffer-type.js';
import type { IoctlArgument, IoctlName, IoctlResult } from './ioctls.js';

/** Makes an ioctl on one handle, here or over the network. */
export type IoctlCaller = <N extends IoctlName>(
  name: N,
  argument: DeepPartial<IoctlArgument<N>>,
) => Promise<IoctlResult<N>>;

/** What is left out, zero or empty stays as it is. */
export interface StreamRequest {
  width?: number | undefined;
  height?: number | undefined;
  pixelFormat?: string | undefined;
  interval?: Fraction | undefined;
}

/** The stream that a call with no type means: a node's first capture stream, or else its first. */
export function mainStream(capabilities: number): BufferType {
  const types = streamTypes(capabilities);
  return types.find((type) => !isOutput(type)) ?? types[0] ?? BufferType.VIDEO_CAPTURE;
}

/** Sets the nearest size and rate, as a capture program would. A pixel format that the node lacks is EINVAL. */
export async function configure(
  call: IoctlCaller,
  type: BufferType,
  requested: StreamRequest,
): Promise<{ format: Format; interval: Fraction | undefined }> {
  let { format = Format.create() } = await call('G_FMT', { type });
  const { pix } = format;
  if (format.sdr && requested.pixelFormat && !requested.width && !requested.height) {
    const sdr = { dataFormat: await findFormat(call, type, requested.pixelFormat) };
    format = (await call('S_FMT', { format: { type, sdr } })).format ?? format;
  } else if (requested.width || requested.height || requested.pixelFormat) {
    if (!pix) throw new ErrnoError('EINVAL', 'the node does not carry pictures, so it takes no size or pixel format');
    const pixelFormat = requested.pixelFormat ? await findFormat(call, type, requested.pixelFormat) : pix.pixelFormat;
    const wanted = {
      pixelFormat,
      width: requested.width || pix.width,
      height: requested.height || pix.height,
      field: pix.field,
    };
    format = (await call('S_FMT', { format: { type, pix: wanted } })).format ?? format;
  }
  const unlessMissing = (error: unknown): undefined => {
    // A VBI node has the ioctl of its video node, which knows only pictures.
    if (!hasErrno(error, 'ENOTTY') && (pix || !hasErrno(error, 'EINVAL'))) throw error;
  };
  // A device whose rate cannot be set may still say what it is.
  const rateOf = async (type: BufferType) =>
    (requested.interval &&
      (await call('S_PARM', { type, parameters: { timePerFrame: requested.interval } }).catch(unlessMissing))) ??
    (await call('G_PARM', { type }).catch(unlessMissing));
  const reply = await rateOf(type).catch(async (error: unknown) => {
    // An encoder has its rate on the output queue.
    const types = hasErrno(error, 'EINVAL') ? streamTypes((await call('QUERYCAP', {})).deviceCapabilities) : [];
    const output = types.find((each) => isOutput(each) && each !== type);
    if (output === undefined) throw error;
    return rateOf(output);
  });
  return { format, interval: reply?.parameters?.timePerFrame };
}

async function findFormat(call: IoctlCaller, type: BufferType, given: string): Promise<string> {
  const listed: string[] = [];
  for (let index = 0; listed.at(-1) !== given; index++) {
    const entry = await call('ENUM_FMT', { type, index }).catch((error: unknown) => {
      if (!hasErrno(error, 'EINVAL')) throw error;
    });
    if (!entry) break;
    listed.push(entry.pixelFormat);
  }
  const found = matchName(given.padEnd(4), listed);
  if (!found) throw new ErrnoError('EINVAL', `the node has no format ${quote(given)}; it has ${listed.join(', ')}`);
  return found;
}
