/** Which failures working programs meet all the time. */
import type { CallRecord } from '../../core/call.js';
import { argumentSizes } from '../../uapi/ioctl-number.js';

/** The calls with which a program finds out what there is, by asking until one fails. */
const LISTING = /ENUM|^QUERY(?:CTRL|MENU|_EXT_CTRL)$/;
/** Those that ask whether a node has something, and cost it nothing if it has not. */
const QUESTION = /^(?:(?:SUBDEV_)?(?:G_|QUERYCAP)|TRY_|CROPCAP|QUERYSTD|QUERY_DV|DV_TIMINGS_CAP|SUBSCRIBE_EVENT)/;
const NO_SUCH_THING = new Set(['EINVAL', 'ENOTTY', 'ENODATA']);
const NO_BUFFER = 0xffffffff;

/** Whether the failure is how a list, a wait or a stream ends. */
export function isOrdinaryEnd({ call: { name, endsAtUnplug: isStream, node }, error }: CallRecord): boolean {
  const errno = error?.errno ?? '';
  if (errno === 'EAGAIN' || (name === 'DQEVENT' && errno === 'ENOENT')) return true;
  // The last buffer of a drained queue has been dequeued.
  if (name === 'DQBUF' && errno === 'EPIPE') return true;
  // A cancel, a close or a STREAMOFF is how the server's own loop for a stream ends.
  if (isStream) return node.registered && (errno === 'EINTR' || errno === 'EBADF' || errno === 'EINVAL');
  return LISTING.test(name) && NO_SUCH_THING.has(errno);
}

/** Whether the failure only answers that the node lacks a feature, as with G_STD on a webcam. */
export function isProbe({ call: { name }, argument, error }: CallRecord): boolean {
  if (!error || !NO_SUCH_THING.has(error.errno)) return false;
  const field = (key: string): unknown => Reflect.get(argument, key);
  switch (name) {
    case 'CUSTOM':
      return error.errno === 'ENOTTY' && onlyReads(Number(field('number')));
    // Asking for no buffers is how a program finds the kinds of memory.
    case 'REQBUFS':
    case 'CREATE_BUFS':
      return field('count') === 0;
    // GStreamer tells EINVAL from ENOTTY with this index.
    case 'EXPBUF':
      return field('index') === NO_BUFFER;
    default:
      return QUESTION.test(name);
  }
}

function onlyReads(request: number): boolean {
  const sizes = argumentSizes(request);
  return sizes.in === 0 && sizes.out > 0;
}
