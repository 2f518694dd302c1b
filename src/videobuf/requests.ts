import { ErrnoError } from '../base/errors.js';
import type { MediaRequest } from '../core/request.js';
import type { VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { QueueBuffer } from './buffer.js';

/** QBUF into a request. The buffer is prepared and queued only when the request is. */
export function bindToRequest(buffer: QueueBuffer, given: VideoBuffer, request: MediaRequest): VideoBuffer {
  const { queue } = buffer;
  const { node } = queue;
  request.checkIdle();
  // Linux shows it on the buffer even if what follows fails.
  buffer.requestFd = given.requestFd;
  queue.claim('in requests');
  if (!buffer.prepared) queue.validate(buffer);
  request.bind(buffer, {
    node,
    owner: queue.owner,
    async prepare(call) {
      await call.lock(queue.options.lock ?? node.lock);
      // The queue may have let go of it while we waited for the lock.
      if (buffer.request === request) queue.prepare(buffer, { ...given, planes: buffer.offered });
    },
    unprepare: () => void (buffer.requestFd = undefined),
    queue() {
      try {
        if (buffer.request === request) queue.enqueue(buffer);
      } catch (error) {
        // The request is queued by now and cannot be refused. The next DQBUF tells of the failure.
        queue.fail(ErrnoError.from(error).explanation);
      }
    },
    abandon: () => buffer.handBack(),
  });
  buffer.state = 'in-request';
  buffer.request = request;
  buffer.copyTimes(given);
  return buffer.toMessage();
}
