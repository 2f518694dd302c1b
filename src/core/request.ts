import { ErrnoError } from '../base/errors.js';
import type { Mutex } from '../base/mutex.js';
import { Poll } from '../uapi/videodev.js';
import type { Call } from './call.js';
import type { Handle } from './handle.js';
import type { DeviceNode } from './node.js';
import type { Operations } from './operations.js';
import type { NodePart } from './part.js';

/** Something that a request carries: a buffer, or values for a set of controls (struct media_request_object). */
export interface RequestObject {
  /** The node that it is queued on, if it is a buffer. */
  readonly node?: DeviceNode;
  /** The handle that has that buffer. */
  readonly owner?: Handle | undefined;
  /** The request is about to be queued. Throws to keep it idle. */
  prepare?(call: Call): void | Promise<void>;
  /** It was prepared, and a later object has kept the request idle. */
  unprepare?(): void;
  /** The request is queued. */
  queue?(call: Call): void | Promise<void>;
  /** The hardware starts on the request's frame. */
  apply?(): void;
  /** The request's last buffer is done or cancelled. */
  complete?(): void;
  /** The request was emptied before it was queued. */
  abandon?(): void;
}

/** What the requests of one media device share. */
export interface RequestRules {
  /** req_queue_mutex. It also tells one media device from another. */
  readonly lock: Mutex;
  /** The driver's own check of a request that is being queued (req_validate). */
  readonly validate?: (() => void) | undefined;
}

/** Buffers and control values that take effect in one frame (struct media_request). */
export class MediaRequest implements NodePart {
  state: 'idle' | 'validating' | 'queued' | 'complete' = 'idle';
  readonly operations: Operations = {
    MEDIA_REQUEST_IOC_QUEUE: (_, call) => this.queue(call),
    MEDIA_REQUEST_IOC_REINIT: () => this.reinit(),
  };
  /** By owner, in the order that they were added. */
  private readonly objects = new Map<object, RequestObject>();
  private applied = false;
  private file: DeviceNode | undefined;

  constructor(private readonly rules: RequestRules) {}

  /** The request that an ioctl on a node names (media_request_get_by_fd). */
  static find({ node }: Call, token: string): MediaRequest {
    const lock = node.device.requestQueueLock;
    if (!lock) throw new ErrnoError('EBADR', 'the device takes no requests');
    const request = node.machine.host.handles.find(token)?.node.part(MediaRequest);
    if (request?.rules.lock !== lock) throw new ErrnoError('EINVAL', 'that is not a request of this device');
    return request;
  }

  attach(file: DeviceNode): void {
    this.file = file;
  }

  poll(events: number): number {
    if (!(events & Poll.PRI) || this.state === 'queued') return 0;
    return this.state === 'complete' ? Poll.PRI : Poll.ERR;
  }

  /** A queued request runs to its end with no handle. The buffers of an idle one stay in it until their queue stops. */
  release(): void {
    if (this.state !== 'idle') return;
    for (const [owner, { node }] of this.objects) if (!node) this.objects.delete(owner);
  }

  checkIdle(): void {
    if (this.state !== 'idle') throw new ErrnoError('EBUSY', `the request is ${this.state}`);
  }

  objectOf(owner: object): RequestObject | undefined {
    return this.objects.get(owner);
  }

  bind(owner: object, object: RequestObject): void {
    this.objects.set(owner, object);
  }

  /** Takes out a buffer that is done or cancelled. A queued request is complete when it has none left. */
  unbind(owner: object): void {
    this.objects.delete(owner);
    if (this.state !== 'queued' || this.nodes.length > 0) return;
    for (const object of this.objects.values()) object.complete?.();
    this.state = 'complete';
    this.file?.changed.wake();
  }

  /** Gives the hardware the request's controls, once. Call it just before the frame of its buffer is taken. */
  apply(): void {
    if (this.applied) return;
    this.applied = true;
    for (const object of this.objects.values()) object.apply?.();
  }

  /** The nodes of its buffers. */
  private get nodes(): DeviceNode[] {
    return [...this.objects.values()].flatMap(({ node }) => node ?? []);
  }

  private async queue(call: Call): Promise<void> {
    this.checkIdle();
    this.state = 'validating';
    const prepared: RequestObject[] = [];
    try {
      this.rules.validate?.();
      for (const object of [...this.objects.values()]) {
        await object.prepare?.(call);
        prepared.push(object);
      }
      if (this.nodes.length === 0) throw new ErrnoError('ENOENT', 'the request has no buffer');
    } catch (error) {
      for (const object of prepared) object.unprepare?.();
      this.state = 'idle';
      throw error;
    }
    for (const { node, owner } of [...this.objects.values()])
      for (const part of node?.parts ?? []) part.joinRequest?.(this, owner);
    this.state = 'queued';
    for (const object of [...this.objects.values()]) await object.queue?.(call);
  }

  private reinit(): void {
    if (this.state !== 'complete') this.checkIdle();
    this.empty();
  }

  private empty(): void {
    for (const object of this.objects.values()) object.abandon?.();
    this.objects.clear();
    this.applied = false;
    this.state = 'idle';
    this.file?.changed.wake();
  }
}
