import { Call } from '../../core/call.js';
import { Handle } from '../../core/handle.js';
import type { DeviceNode } from '../../core/node.js';
import type { BufferType } from '../../gen/v4l2d/v1/common.js';
import { Format } from '../../gen/v4l2d/v1/format.js';
import type { Size } from '../../imaging/picture.js';

/** More than any driver lists. It ends the search in one whose ENUM_FMT never does. */
const MAX_FORMATS = 1024;

/** Asks a driver itself about one stream's formats, so that no fault strikes and nothing is traced. */
export class Survey {
  private constructor(
    private readonly handle: Handle,
    private readonly type: BufferType,
  ) {}

  /** Undefined if the node cannot be opened, or `ask` fails. */
  static async of<T>(node: DeviceNode, type: BufferType, ask: (survey: Survey) => Promise<T>): Promise<T | undefined> {
    const handle = new Handle(node);
    try {
      await handle.openParts();
      return await ask(new Survey(handle, type));
    } catch {
      return undefined;
    } finally {
      const { debug } = node;
      node.debug = 0;
      await handle.close();
      node.debug = debug;
    }
  }

  async fourccs(): Promise<string[]> {
    const { handle, type } = this;
    const found = [];
    try {
      for (let index = 0; index < MAX_FORMATS; index++) {
        const entry = await handle.node.operations.ENUM_FMT?.(
          { type, index, mbusCode: 0 },
          new Call('ENUM_FMT', handle),
        );
        if (!entry?.pixelFormat) break;
        found.push(entry.pixelFormat.padEnd(4));
      }
    } catch {
      // The list ends with EINVAL.
    }
    return found;
  }

  /** What TRY_FMT makes of a picture format. */
  async nearest(pixelFormat: string, size: Size): Promise<Format> {
    const { handle, type } = this;
    const format = Format.fromPartial({ type, pix: { pixelFormat, ...size } });
    const result = await handle.node.operations.TRY_FMT?.({ format }, new Call('TRY_FMT', handle));
    if (!result?.format) throw new RangeError('the node has no TRY_FMT');
    return Format.fromPartial(result.format);
  }
}
