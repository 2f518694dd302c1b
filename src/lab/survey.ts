import { Call } from '../core/call.js';
import { Handle } from '../core/handle.js';
import type { DeviceNode } from '../core/node.js';
import type { Handler } from '../core/operations.js';
import type { BufferType } from '../gen/v4l2d/v1/common.js';
import { Format } from '../gen/v4l2d/v1/format.js';
import type { Size } from '../imaging/picture.js';
import { ioctls, type IoctlArgument, type IoctlName, type IoctlResult } from '../protocol/ioctls.js';

/** More than any driver lists. It ends the search in one whose list never does. */
const LONGEST_LIST = 1024;

type Enumeration = 'ENUM_FMT' | 'ENUM_FRAMESIZES' | 'ENUM_FRAMEINTERVALS';

/** Asks a driver itself about one stream's formats, so that no fault strikes and nothing is traced. */
export class Survey {
  constructor(
    private readonly handle: Handle,
    private readonly type: BufferType,
  ) {}

  /** On a handle of its own. Undefined if the node cannot be opened, or `ask` fails. */
  static async of<T>(node: DeviceNode, type: BufferType, ask: (survey: Survey) => Promise<T>): Promise<T | undefined> {
    let handle;
    try {
      handle = new Handle(node, { isHidden: true });
      await handle.openParts();
      return await ask(new Survey(handle, type));
    } catch {
      return undefined;
    } finally {
      // A close waits for the lock, which a fault may keep for as long as the clock stands.
      const isFree = handle && !node.queueLock(handle)?.holder;
      const closed = handle?.close();
      if (isFree) await closed;
    }
  }

  async fourccs(): Promise<string[]> {
    const listed = await this.list('ENUM_FMT', { type: this.type, mbusCode: 0 });
    return listed.map(({ pixelFormat }) => pixelFormat.padEnd(4));
  }

  /** What TRY_FMT makes of a picture format. */
  async nearest(pixelFormat: string, size: Size): Promise<Format> {
    const format = Format.fromPartial({ type: this.type, pix: { pixelFormat, ...size } });
    return (await this.ask('TRY_FMT', { format })).format ?? format;
  }

  /** The answers for each index, up to the first that fails. */
  async list<N extends Enumeration>(name: N, argument: Omit<IoctlArgument<N>, 'index'>): Promise<IoctlResult<N>[]> {
    const found = [];
    try {
      for (let index = 0; index < LONGEST_LIST; index++)
        found.push(await this.ask(name, { ...argument, index } as IoctlArgument<N>));
    } catch {
      // The list ends with EINVAL.
    }
    return found;
  }

  private async ask<N extends IoctlName>(name: N, argument: IoctlArgument<N>): Promise<IoctlResult<N>> {
    const handler: Handler<N> | undefined = this.handle.node.operations[name];
    if (!handler) throw new RangeError(`the node has no ${name}`);
    const result: unknown = await handler(argument, new Call(name, this.handle));
    return ioctls[name].rpc.responseType.fromPartial(result ?? {}) as IoctlResult<N>;
  }
}
