import { ErrnoError, hasErrno } from '../base/errors.js';
import { checkLimit } from '../core/limits.js';
import { poll } from '../core/poll.js';
import { map, noteFailure, open, read, readBuffer, unmap, write, writeBuffer } from '../core/syscalls.js';
import { lendModes } from '../lab/lent-modes.js';
import { CLIENT_HEADER } from '../protocol/continuity.js';
import { READ_DATA_FIELD } from '../protocol/frame-fields.js';
import type { services } from '../protocol/services.js';
import { followLink } from '../protocol/udev-links.js';
import type { Handlers } from './handlers.js';
import { whileOpen } from './context.js';
import { EncodedMessage } from './encoded-message.js';
import type { Rpcs } from './rpcs.js';
import { watch } from './watch.js';

export function fileService(rpcs: Rpcs): Handlers<typeof services.file> {
  const { lab, advertised, continuity } = rpcs;
  const { handles, limits } = lab.host;
  const { holds } = continuity;
  /** A token that this instance does not know is a closed descriptor. Another instance's is a mistake. */
  const polled = (token: string) => {
    try {
      return handles.get(token);
    } catch (error) {
      if (hasErrno(error, 'EBADF') && error.reason === 'EBADF') return undefined;
      throw error;
    }
  };

  return {
    listNodes: ({ rig }) => ({ devices: lab.rig(rig).devices() }),

    async watchNodes(request, cancellation, send) {
      const rig = lab.rig(request.rig);
      await watch(rig, rig.machine.changed, cancellation, () => send({ devices: rig.devices(), heartbeat: undefined }));
    },

    async open({ rig: token, path, nonblocking, label, program, leaseMs }, cancellation) {
      const rig = lab.rig(token);
      const linked = path.startsWith('/dev/v4l/') ? followLink(rig.devices(), path) : undefined;
      await holds.clearDevice(rig.machine.findNode(linked ?? path)?.device, cancellation);
      const handle = await open(rig.machine, linked ?? path, {
        nonBlocking: nonblocking,
        label,
        program,
        leaseMs,
        cancellation,
      });
      return { handle: handle.token, id: handle.id, node: handle.node.info(), address: advertised };
    },

    async hold(request, cancellation, send) {
      const handle = handles.get(request.handle);
      const letGo = holds.holdHandle(handle, continuity.clientWithGrace(request, cancellation));
      try {
        await whileOpen(handle, cancellation, async () => {
          await send({ heartbeat: undefined });
          await cancellation.wait(() => () => undefined);
        });
      } catch (error) {
        if (!hasErrno(error, 'EBADF')) throw error;
      } finally {
        await letGo();
      }
    },

    ping: () => ({}),

    async calls(requests, stream, send) {
      // It needs grpc-js, which a private server has not loaded.
      const { CallStream } = await import('./call-stream.js');
      await new CallStream(rpcs, stream, send).serve(requests);
    },

    borrowModes: (request) => lendModes(handles.get(request.handle), request),

    noteFailure(request) {
      noteFailure(handles.get(request.handle), request);
      return {};
    },

    async leave(_, { client }) {
      if (!client) throw new ErrnoError('EINVAL', `Leave needs the header ${CLIENT_HEADER}`);
      await holds.endAllOf(client);
      return {};
    },

    async close(request) {
      await handles.get(request.handle).close();
      return {};
    },

    async poll({ targets, wait }, cancellation) {
      checkLimit(limits, 'rigHandles', targets.length);
      const found = targets.map(({ handle, events }) => ({ handle: polled(handle), events }));
      return { events: await poll(found, { wait, cancellation }) };
    },

    interrupt({ handle, callId }) {
      handles.get(handle).interrupt(callId);
      return {};
    },

    async read({ handle, count, wait }, cancellation) {
      return new EncodedMessage(
        EncodedMessage.field(READ_DATA_FIELD, await read(handles.get(handle), count, { wait, cancellation })),
      );
    },

    write: ({ handle, data, wait }, cancellation) => write(handles.get(handle), data, { wait, cancellation }),
    map: (request) => map(handles.get(request.handle), request),
    unmap: ({ handle, mapping }) => unmap(handles.get(handle), mapping),
    readBuffer: (request) =>
      new EncodedMessage(EncodedMessage.field(READ_DATA_FIELD, readBuffer(handles.get(request.handle), request))),

    writeBuffer(request) {
      writeBuffer(handles.get(request.handle), request);
      return {};
    },
  };
}
