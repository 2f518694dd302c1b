import { bufferCodecs } from './buffers.js';
import type { Codec } from './codec.js';
import { commandCodecs } from './commands.js';
import { controlCodecs } from './controls.js';
import { formatCodecs } from './formats.js';
import { mediaCodecs } from './media.js';
import { signalCodecs } from './signals.js';
import { subdevCodecs } from './subdev.js';
import { uvcCodecs } from './uvc.js';

const all = [
  formatCodecs,
  bufferCodecs,
  commandCodecs,
  controlCodecs,
  signalCodecs,
  subdevCodecs,
  mediaCodecs,
  uvcCodecs,
].flat();

/** The codec of each ioctl, by the name of its RPC. */
export const codecs: ReadonlyMap<string, Codec> = new Map(
  all.map((codec) => [codec.method.replace(/^./, (first) => first.toUpperCase()), codec]),
);
