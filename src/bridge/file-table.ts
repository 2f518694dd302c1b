import { setTimeout as sleep } from 'node:timers/promises';
import { ErrnoError } from '../base/errors.js';
import { NodeType, type NodeInfo } from '../gen/v4l2d/v1/file.js';
import type { ExportBufferResponse } from '../gen/v4l2d/v1/video.js';
import { Buffers } from './buffers.js';
import type { Caller, Mapping } from './caller.js';
import { Counted, releasing } from './counted.js';
import { DriverPlanes } from './memory.js';
import { RemoteHandle, type Remote } from './remote.js';

const O_RDWR = 2;
const O_CLOEXEC = 0o2000000;
const MAP_SHARED = 1;
const LONGEST_LABEL = 64;
const PAGE_SIZE = 4096n;

/** Something that a program holds through a connection of its own, which ends when the program lets go or dies. */
class Held extends Counted {
  constructor(
    readonly id: number,
    private readonly onFree: () => void,
  ) {
    super();
  }

  protected free(): void {
    this.onFree();
  }
}

export interface OpenFile {
  readonly kind: 'v4l2' | 'media' | 'request';
  /** The device_caps of its node. */
  readonly capabilities: number;
  readonly handle: RemoteHandle;
  readonly buffers: Buffers;
  /** Taken by each descriptor, each mapping and each call in progress, as on a struct file. */
  readonly held: Counted;
}

/** An open that a fault holds up for longer is left to its lease. */
const OPEN_PATIENCE_MS = 2000;

/** Takes one write to a sysfs attribute. */
type Store = (data: Buffer) => Promise<void>;

/** The open files, mappings and exported buffers of all the programs of a run. */
export class FileTable {
  private readonly held = new Map<number, Held>();
  private readonly files = new Map<number, OpenFile>();
  private readonly attributes = new Map<number, Store>();
  private readonly mapped = new Map<number, { start: bigint; end: bigint }>();
  private readonly closing = new Set<Promise<void>>();
  private readonly opening = new Set<Promise<unknown>>();
  private readonly driverPlanes = new DriverPlanes();
  private lastId = 0;

  constructor(private readonly remote: Remote) {}

  retain(id: number): Counted | undefined {
    return this.held.get(id)?.retain();
  }

  find(id: number): OpenFile | undefined {
    return this.files.get(id);
  }

  findAttribute(id: number): Store | undefined {
    return this.attributes.get(id);
  }

  /** Runs a call on a file, which stays open meanwhile even if another thread closes its descriptor. */
  use<T>(id: number, call: (file: OpenFile) => Promise<T>): Promise<T> {
    const file = this.files.get(id);
    if (!file) throw new ErrnoError('EBADF', 'no such file');
    return releasing(file.held.retain(), () => call(file));
  }

  /** Resolves once the opens that are under way have ended. One whose program was killed then closes its handle. */
  async opensEnded(): Promise<void> {
    await Promise.race([Promise.allSettled(this.opening), sleep(OPEN_PATIENCE_MS, undefined, { ref: false })]);
  }

  /** Resolves once the server has closed everything that the programs have let go of. */
  async settled(): Promise<void> {
    while (this.closing.size > 0) await Promise.all(this.closing);
  }

  /** Resolves to the program's descriptor. */
  async open(
    node: NodeInfo,
    { flags, label, pid }: { flags: number; label: string; pid: number },
    caller: Caller,
  ): Promise<number> {
    const opened = this.remote.open(node.path, label.slice(-LONGEST_LABEL), pid).then((token) => {
      const held = this.addFile(token, node.type === NodeType.MEDIA ? 'media' : 'v4l2', node.capabilities);
      return releasing(held, () => caller.newDescriptor(held.id, node, flags));
    });
    this.opening.add(opened);
    return opened.finally(() => this.opening.delete(opened));
  }

  openRequest(token: string, caller: Caller): Promise<number> {
    const held = this.addFile(token, 'request');
    return releasing(held, () => caller.newDescriptor(held.id, { major: 0, minor: 0 }, O_RDWR | O_CLOEXEC));
  }

  /** Resolves to the program's descriptor. Closing it waits for what stdio has written past the library. */
  openAttribute(store: Store, flags: number, caller: Caller): Promise<number> {
    let stored = Promise.resolve();
    const held = this.hold(() => {
      this.attributes.delete(held.id);
      return stored;
    });
    this.attributes.set(held.id, (data) => (stored = store(data)));
    return releasing(held, () => caller.newDescriptor(held.id, { major: 0, minor: 0 }, flags));
  }

  /** The token of the request behind a descriptor. Empty if it is none, which the server refuses as Linux would. */
  async findRequest(fd: number, caller: Caller): Promise<string> {
    const file = this.files.get((await caller.inspect(fd)).file ?? 0);
    if (file?.kind === 'request') return file.handle.token;
    // Linux asks whether the device takes requests after it has looked at the sign, and before it looks further.
    return fd < 0 ? '' : 'not a request';
  }

  /** Resolves to the address. */
  async map(file: OpenFile, request: Mapping & { offset: bigint }, caller: Caller): Promise<bigint> {
    if ([request.offset, request.length].some((value) => value !== BigInt.asUintN(32, value))) {
      throw new ErrnoError('EINVAL', 'no plane is there');
    }
    const { mapping, memoryId, length } = await file.handle.call('map', {
      offset: Number(request.offset),
      length: Number(request.length),
      protection: request.protection,
      private: !(request.flags & MAP_SHARED),
    });
    const plane = this.driverPlanes.retain(memoryId);
    file.held.retain();
    const held = this.hold(async () => {
      this.mapped.delete(held.id);
      plane.release();
      await file.handle.call('unmap', { mapping }).finally(() => file.held.release());
    });
    return releasing(held, async () => {
      const start = await caller.map(held.id, (await plane.materialize(length, caller)).path, request);
      this.mapped.set(held.id, { start, end: start + request.length });
      return start;
    });
  }

  /** Whether a program's memory lies in pages of its own, as what it allocates does and a mapped buffer does not. */
  isScattered(address: bigint, length: number): boolean {
    const end = address + BigInt(length);
    if (address / PAGE_SIZE === (end - 1n) / PAGE_SIZE) return false;
    return ![...this.mapped.values()].some((range) => range.start <= address && end <= range.end);
  }

  /** Resolves to the program's descriptor for an exported buffer. */
  export({ handle: token, memoryId, length }: ExportBufferResponse, flags: number, caller: Caller): Promise<number> {
    const handle = new RemoteHandle(this.remote, token);
    const plane = this.driverPlanes.retain(memoryId);
    const held = this.hold(() => {
      plane.release();
      return handle.close();
    });
    return releasing(held, async () => caller.open(held.id, (await plane.materialize(length, caller)).path, flags));
  }

  private addFile(token: string, kind: OpenFile['kind'], capabilities = 0): Held {
    const handle = new RemoteHandle(this.remote, token);
    const buffers = new Buffers(handle, this.driverPlanes);
    const held = this.hold(() => {
      this.files.delete(held.id);
      buffers.forget();
      return handle.close();
    });
    this.files.set(held.id, { kind, capabilities, handle, buffers, held });
    return held;
  }

  /** Like close and munmap, `close` cannot fail: if the server is gone, so is what it held. */
  private hold(close: () => Promise<void>): Held {
    const held = new Held(++this.lastId, () => {
      this.held.delete(held.id);
      const done = () => void this.closing.delete(closed);
      const closed: Promise<void> = close().then(done, done);
      this.closing.add(closed);
    });
    this.held.set(held.id, held);
    return held;
  }
}
