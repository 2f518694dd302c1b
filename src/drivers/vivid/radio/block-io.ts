import {
  Capability,
  ErrnoError,
  RDS_BLOCK_TIME,
  type Call,
  type Clock,
  type ControlSet,
  type ControlSpec,
  type DeviceNode,
  type Handle,
  type NodePart,
} from '../../../driver-kit/index.js';
import { RDS_BLOCKS } from './air.js';

export function rdsModeControl(id: number, word: string, initial: number): ControlSpec {
  return { id, name: `RDS ${word} I/O Mode`, default: initial, menu: ['Block I/O', 'Controls'] };
}

/** Gives a string control as much of a text as it holds. */
export function assignText(controls: ControlSet, id: number, text: string | Buffer): void {
  const room = Number(controls.get(id).range.max);
  const bytes = typeof text === 'string' ? Buffer.from(text, 'latin1') : text;
  controls.assign(id, Buffer.concat([bytes.subarray(0, room)], room + 1));
}

/** The pace of a radio node's read() or write(), which belong to the first handle that uses them. */
export class BlockIo implements NodePart {
  private node: DeviceNode | undefined;
  private owner: Handle | undefined;
  private readonly since: bigint;
  /** The first block that has been neither passed nor lost. */
  private next = 0;

  /** With `usesControls`, RDS goes through controls instead. */
  constructor(
    private readonly clock: Clock,
    private readonly usesControls: () => boolean,
  ) {
    this.since = clock.now();
  }

  attach(node: DeviceNode): void {
    this.node = node;
    this.modeChanged();
  }

  release(handle: Handle): void {
    if (handle !== this.owner) return;
    this.owner = undefined;
    if (this.clock.kind !== 'unpaced') this.next = 0;
  }

  modeChanged(): void {
    if (this.node)
      this.node.capabilities =
        (this.node.capabilities & ~Capability.READWRITE) | (this.usesControls() ? 0 : Capability.READWRITE);
  }

  /** Has a waiting call ask again whether there is RDS. */
  wake(): void {
    this.node?.changed.wake();
  }

  checkMode(): void {
    if (this.usesControls()) throw new ErrnoError('EINVAL', 'RDS goes through controls now');
  }

  /** Waits for up to `most` blocks, and gives their numbers. */
  async take(most: number, isOnAir: () => boolean, call: Call): Promise<number[]> {
    const { clock } = this;
    if ((this.owner ??= call.handle) !== call.handle)
      throw new ErrnoError('EBUSY', `${this.owner.toString()} has the RDS blocks`);
    for (;;) {
      const due =
        clock.kind === 'unpaced' ? this.next + RDS_BLOCKS - 1 : Number((clock.now() - this.since) / RDS_BLOCK_TIME);
      this.next = Math.max(this.next, due - RDS_BLOCKS + 1);
      if (isOnAir() && due > this.next)
        return Array.from({ length: Math.min(most, due - this.next) }, () => this.next++);
      if (call.nonBlocking) throw new ErrnoError('EAGAIN', 'no RDS block is due');
      const timer =
        clock.kind === 'unpaced'
          ? undefined
          : clock.at(this.since + BigInt(due + 1) * RDS_BLOCK_TIME, () => this.wake());
      try {
        await call.wait(call.node.changed);
      } finally {
        timer?.cancel();
      }
      call.node.checkRegistered();
    }
  }
}
