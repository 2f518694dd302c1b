import type { Segments } from '../base/bytes.js';
import type { Mutex } from '../base/mutex.js';
import type { MapRequest, MapResponse, ReadBufferRequest, WriteBufferRequest } from '../gen/v4l2d/v1/file.js';
import type { Call } from './call.js';
import type { SubscriptionRequest, SubscriptionRules } from './events.js';
import type { Handle } from './handle.js';
import type { DeviceNode } from './node.js';
import type { Operations } from './operations.js';
import type { MediaRequest } from './request.js';

/**
 * A share of what a node does: a driver's own operations, a buffer queue, a set of controls. Where two parts have
 * the same ioctl or file operation, the first one's is used.
 */
export interface NodePart {
  /** @internal The bytes that it takes, where that grows with the profile. They are charged to the server's memory. */
  readonly memoryCost?: number;
  readonly operations?: Operations;
  /** Called once for each node that the part is in, when the node is made. */
  attach?(node: DeviceNode): void;
  open?(handle: Handle): void | Promise<void>;
  /** The last close of a handle, under the queue's lock or else the node's. */
  release?(handle: Handle): void | Promise<void>;
  /** Accepts a subscription, or returns undefined to leave it to another part. Having this gives the event ioctls. */
  subscribe?(request: SubscriptionRequest, handle: Handle): SubscriptionRules | undefined;
  /** The lock of the queue ioctls, and of read, write and poll. Undefined: the node's. */
  queueLock?(handle: Handle): Mutex | undefined;
  /** The poll bits that are set now. Wake `node.changed` whenever they may have changed. */
  poll?(events: number, call: Call): number | Promise<number>;
  read?(count: number, call: Call): Segments | Promise<Segments>;
  write?(data: Uint8Array, call: Call): number | Promise<number>;
  map?(request: Omit<MapRequest, 'handle'>, handle: Handle): MapResponse;
  unmap?(mapping: number, handle: Handle): void;
  readBuffer?(request: Omit<ReadBufferRequest, 'handle'>, handle: Handle): Segments;
  /** @internal The handle's client has its own copy of this plane from now on. */
  frameTaken?(place: Pick<ReadBufferRequest, 'type' | 'index' | 'plane'>, handle: Handle): void;
  writeBuffer?(request: Omit<WriteBufferRequest, 'handle'>, handle: Handle): void;
  /** A request with a buffer of this node, which `owner` has, is being queued. The part may bind an object to it. */
  joinRequest?(request: MediaRequest, owner?: Handle): void;
  /** The driver has failed where no call could be told of it. What waits for the hardware must not wait for ever. */
  fail?(why: string): void;
  /** The hardware has just gone. No lock is held. */
  disconnect?(): void;
  /** After `disconnect`, under the queue's lock and the node's. */
  unregister?(): void | Promise<void>;
  /** The unregistered node's last handle has closed, and its number is free again. */
  freed?(): void;
}
