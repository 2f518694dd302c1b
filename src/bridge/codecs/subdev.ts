import { ErrnoError } from '../../base/errors.js';
import type { SubdevRoute } from '../../gen/v4l2d/v1/subdev.js';
import { ClientCapability, MAX_ROUTES } from '../../uapi/media.js';
import type { Caller } from '../caller.js';
import type { OpenFile } from '../file-table.js';
import { array, decode, encode, type Type } from '../structs/layout.js';
import * as c from '../structs/subdev.js';
import { codec, converted, direct, type Codec } from './codec.js';

/** The files that have the client capability STREAMS. */
const streamAware = new WeakSet<OpenFile>();

/** For any other file `stream` is still a reserved field, which comes back as zero. */
function onStream(plain: Codec): Codec {
  const argument = plain.argument as Type<{ stream: number }>;
  const cleared = (bytes: Buffer) => (argument.write(bytes, 0, { stream: 0 }), bytes);
  return {
    ...plain,
    run: (bytes, ioctl, copyBack) => plain.run(streamAware.has(ioctl.file) ? bytes : cleared(bytes), ioctl, copyBack),
  };
}

/** A program's array of routes. */
interface Table {
  routes: bigint;
  capacity: number;
}

/** Linux copies the whole array in, even for a call that only fills it. */
async function loadRoutes(caller: Caller, { routes, capacity }: Table): Promise<SubdevRoute[]> {
  if (capacity > MAX_ROUTES) throw new ErrnoError('E2BIG', `len_routes is over ${MAX_ROUTES}`);
  const type = array(c.route, capacity);
  return capacity > 0 ? decode(type, await caller.copyFromUser(routes, type.size)) : [];
}

/** Stores those that fit, and counts them all. */
function storeRoutes(caller: Caller, { routes, capacity }: Table, all: SubdevRoute[]): { count: number } {
  const fitting = all.slice(0, capacity);
  if (fitting.length > 0) caller.copyToUser(routes, encode(array(c.route, fitting.length), fitting));
  return { count: all.length };
}

export const subdevCodecs = [
  direct('querySubdevCapabilities', c.capability),
  direct('getClientCapabilities', c.clientCapability),
  codec('setClientCapabilities', c.clientCapability, async (value, ioctl) => {
    const granted = await ioctl.send(value);
    if (granted.capabilities & ClientCapability.STREAMS) streamAware.add(ioctl.file);
    else streamAware.delete(ioctl.file);
    return granted;
  }),
  // A driver that has no flags for a code leaves them alone.
  onStream(converted('enumBusCodes', c.busCodes, ({ code, flags }) => ({ code, ...(flags !== 0 && { flags }) }))),
  onStream(direct('enumPadFrameSizes', c.frameSizes)),
  onStream(direct('enumPadFrameIntervals', c.frameIntervals)),
  onStream(direct('getPadFormat', c.format)),
  onStream(direct('setPadFormat', c.format)),
  onStream(direct('getPadFrameInterval', c.frameInterval)),
  onStream(direct('setPadFrameInterval', c.frameInterval)),
  onStream(direct('getPadSelection', c.selection)),
  onStream(direct('setPadSelection', c.selection)),
  onStream(direct('getPadCrop', c.crop)),
  onStream(direct('setPadCrop', c.crop)),
  codec('getRouting', c.routing, async (value, ioctl) => {
    await loadRoutes(ioctl.caller, value);
    return storeRoutes(ioctl.caller, value, (await ioctl.send({ which: value.which })).routes);
  }),
  codec('setRouting', c.routing, async (value, ioctl) => {
    const routes = (await loadRoutes(ioctl.caller, value)).slice(0, value.count);
    if (value.count > value.capacity) {
      // ENOTTY comes first.
      await ioctl.file.handle.call('getRouting', { which: value.which });
      throw new ErrnoError('EINVAL', 'num_routes is over len_routes');
    }
    return storeRoutes(ioctl.caller, value, (await ioctl.send({ which: value.which, routes })).routes);
  }),
];
