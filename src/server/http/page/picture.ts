import { ErrnoError, messageOf } from '../../../base/errors.js';
import type { DeviceNode } from '../../../core/node.js';
import { convert, encodeStill, pictureFormatOf } from '../../../imaging/index.js';
import type { Rig } from '../../../lab/rig.js';
import { Capability } from '../../../uapi/videodev.js';
import { QueuePart } from '../../../videobuf/queue-part.js';
import { reply, type Exchange } from '../route.js';
import { rigOf, text } from './arguments.js';
import { isReadable, shrunk, type Still, type Viewfinders } from './viewfinders.js';

const CAMERA = Capability.VIDEO_CAPTURE | Capability.VIDEO_CAPTURE_MPLANE;
const VIDEO = CAMERA | Capability.VIDEO_OUTPUT | Capability.VIDEO_M2M;

export function hasPicture(node: DeviceNode): boolean {
  // A touch sensor is a capture device too, but its frames are pressures.
  const isVideo = (node.capabilities & VIDEO) !== 0 && !(node.capabilities & Capability.TOUCH);
  return node.registered && isVideo && node.part(QueuePart) !== undefined;
}

export function captures(node: DeviceNode): boolean {
  return hasPicture(node) && (node.capabilities & CAMERA) !== 0;
}

/** A small JPEG. Its header `x-picture` says what it is: a `stream`'s frame, one `flagged` as an error, or a `preview`. */
export async function sendPicture(exchange: Exchange): Promise<void> {
  const { response, viewfinders } = exchange;
  const rig = rigOf(exchange);
  const node = rig.machine.node(text(exchange, 'node'));
  if (!hasPicture(node)) throw new ErrnoError('ENOENT', `${node.path} has no picture`);
  try {
    const { picture, format, origin } = await stillOf(rig, node, viewfinders);
    const small = shrunk(format);
    const jpeg = await encodeStill(await convert(picture, format, small), small, 'jpeg');
    reply(response.setHeader('x-picture', origin), 200, jpeg, 'image/jpeg');
  } catch (error) {
    // A broken frame or pipeline is what the page is there to show, and no fault of the server's.
    reply(response, 409, `${error instanceof ErrnoError ? error.explanation : messageOf(error)}\n`);
  }
}

async function stillOf(rig: Rig, node: DeviceNode, viewfinders: Viewfinders): Promise<Still & { origin: string }> {
  const queues = node.part(QueuePart)?.queues ?? [];
  const queue = queues.find((each) => each.streaming) ?? queues[0];
  const pix = queue?.driver.format().pix;
  if (queue?.streaming && pix) {
    const { latest, failure } = queue;
    const isFlagged = latest !== undefined && queue.latestIsError;
    const flag = isFlagged ? ', and flagged as an error' : '';
    if (failure !== undefined) throw new ErrnoError('EIO', `the stream has failed: ${failure}`);
    if (latest?.length === 0) throw new ErrnoError('ENODATA', `the latest frame is empty${flag}`);
    if (isReadable(pix)) {
      if (!latest) throw new ErrnoError('EAGAIN', 'the stream has had no frame yet');
      return { picture: latest, format: pictureFormatOf(pix), origin: isFlagged ? 'flagged' : 'stream' };
    }
    if (isFlagged) throw new ErrnoError('EIO', 'the latest frame is flagged as an error');
  }
  if (!queue || !pix || !(node.capabilities & CAMERA)) throw new ErrnoError('EAGAIN', 'nothing streams here');
  return { ...(await viewfinders.draw(queue, pix, rig.device(node.device.name).pictures.source)), origin: 'preview' };
}
