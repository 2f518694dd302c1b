import { ErrnoError } from '../base/errors.js';
import { NodeDirection } from '../gen/v4l2d/v1/file.js';
import { isVideo, streamTypes } from '../protocol/buffer-type.js';
import { ioctlNames, ioctls, type IoctlRow, type NodeClass } from '../protocol/ioctls.js';
import { Capability, EventType } from '../uapi/videodev.js';
import { formatRules } from './format-rules.js';
import { truncate, type DeviceNode } from './node.js';
import type { Operations } from './operations.js';
import { signalRules } from './signal-rules.js';

/** Joins the handlers of a node's parts with the core's, and keeps the valid ones (determine_valid_ioctls). */
export function nodeOperations(node: DeviceNode): Operations {
  const all: Operations = { ...coreOperations(node), ...eventOperations(node) };
  for (const part of node.parts.toReversed()) Object.assign(all, part.operations);
  if (node.isVideoDevice) {
    const own = { ...all };
    for (const name of node.options.disabled ?? []) delete own[name];
    Object.assign(all, formatRules(node, own), signalRules(node, own));
  }
  const nodeClass = classOf(node);
  const valid = ioctlNames.filter(
    (name) =>
      all[name] &&
      (ioctls[name] as IoctlRow).on.includes(nodeClass) &&
      fitsDirection(ioctls[name], node) &&
      !node.options.disabled?.includes(name),
  );
  return Object.fromEntries(valid.map((name) => [name, all[name]]));
}

function fitsDirection(row: IoctlRow, node: DeviceNode): boolean {
  if (row.direction === 'receive') return node.direction !== NodeDirection.TRANSMIT;
  if (row.direction === 'transmit') return node.direction !== NodeDirection.RECEIVE;
  return true;
}

function classOf({ kind, capabilities }: DeviceNode): NodeClass {
  return kind === 'video' && !streamTypes(capabilities).some(isVideo) ? 'meta' : kind;
}

function coreOperations(node: DeviceNode): Operations {
  const { device, priorities } = node;
  return {
    QUERYCAP: () => ({
      driver: device.driver,
      card: truncate(node.options.card ?? device.card, 31),
      busInfo: device.busInfo,
      version: device.version,
      capabilities:
        device.nodes.reduce<number>(
          (all, other) => all | other.capabilities,
          Capability.DEVICE_CAPS | device.otherCapabilities,
        ) >>> 0,
      deviceCapabilities: node.capabilities,
    }),
    ...(node.kind === 'subdev' && { ENUMSTD: noStandards }),
    G_PRIORITY: () => ({ priority: priorities?.highest }),
    S_PRIORITY: ({ priority }, call) => priorities?.set(call.handle, priority),
  };
}

function noStandards(): never {
  throw new ErrnoError('EINVAL', 'the sub-device has no TV standards');
}

function eventOperations(node: DeviceNode): Operations {
  if (!node.parts.some((part) => part.subscribe !== undefined)) return {};
  return {
    SUBSCRIBE_EVENT(request, { handle }) {
      for (const part of request.type === EventType.ALL ? [] : node.parts) {
        const rules = part.subscribe?.(request, handle);
        if (rules) return handle.events.subscribe(request, rules);
      }
      throw new ErrnoError('EINVAL', `the node has no event of type ${request.type} with the id ${request.id}`);
    },
    UNSUBSCRIBE_EVENT: ({ type, id }, { handle }) => handle.events.unsubscribe(type, id),
    async DQEVENT(_, call) {
      for (;;) {
        const event = call.handle.events.take();
        if (event) return { event };
        if (call.nonBlocking) throw new ErrnoError('ENOENT', 'no event is pending');
        // On Linux an unplug does not end this wait. Only a signal does.
        await call.wait(node.changed);
        if (call.endsAtUnplug) node.checkRegistered();
      }
    },
  };
}
