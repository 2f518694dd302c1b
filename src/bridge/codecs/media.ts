import * as c from '../structs/media.js';
import { ErrnoError, hasErrno } from '../../base/errors.js';
import type { Caller } from '../caller.js';
import { array, bare, encode, nothing, s32, type Loose, type Type } from '../structs/layout.js';
import { codec, direct } from './codec.js';

/** A null pointer asks only for the count, which this returns. */
async function storeList<T>(
  caller: Caller,
  address: bigint,
  type: Type<T>,
  items: NoInfer<Loose<T>>[],
): Promise<number> {
  if (address === 0n || items.length === 0) return items.length;
  const bytes = encode(array(type, items.length), items);
  // A bad address ends the call here, with nothing more written.
  if (!(await caller.hasMemory(address, bytes.length, { writable: true })))
    throw new ErrnoError('EFAULT', 'bad address');
  caller.copyToUser(address, bytes);
  return items.length;
}

function isTooShort(error: unknown): boolean {
  return hasErrno(error, 'ENOSPC') && error.reason !== 'FAULT';
}

export const mediaCodecs = [
  direct('getDeviceInfo', c.deviceInfo),
  direct('enumEntities', c.entityDescription),
  codec('enumLinks', c.linksOfEntity, async (value, ioctl) => {
    const { pads, links } = await ioctl.send(value);
    await storeList(ioctl.caller, value.pads, c.padDescription, pads);
    await storeList(ioctl.caller, value.links, c.linkDescription, links);
    return undefined;
  }),
  codec('setupLink', c.linkDescription, (link, ioctl) => ioctl.send({ link })),
  codec('getTopology', c.topology, async (value, ioctl) => {
    const room = (address: bigint, count: number) => (address === 0n ? undefined : count);
    const capacities = {
      entityCapacity: room(value.entities, value.entityCount),
      interfaceCapacity: room(value.interfaces, value.interfaceCount),
      padCapacity: room(value.pads, value.padCount),
      linkCapacity: room(value.links, value.linkCount),
    };
    // Linux fills the arrays in turn, and stops at the end of the first that is too short.
    const { version, entities, interfaces, pads, links } = await ioctl
      .send(capacities)
      .catch((error: unknown) => (isTooShort(error) ? ioctl.send({}) : Promise.reject(ErrnoError.from(error))));
    const store = async <T>(address: bigint, type: Type<T>, items: NoInfer<Loose<T>>[], capacity = Infinity) => {
      if ((await storeList(ioctl.caller, address, type, items.slice(0, capacity))) === items.length)
        return items.length;
      throw new ErrnoError('ENOSPC', 'an array is too short');
    };
    return {
      version,
      entityCount: await store(value.entities, c.entity, entities, capacities.entityCapacity),
      interfaceCount: await store(value.interfaces, c.mediaInterface, interfaces, capacities.interfaceCapacity),
      padCount: await store(value.pads, c.pad, pads, capacities.padCapacity),
      linkCount: await store(value.links, c.link, links, capacities.linkCapacity),
    };
  }),
  codec('allocateRequest', bare('fd', s32), async (_, ioctl) => {
    const { request } = await ioctl.send({});
    return { fd: await ioctl.files.openRequest(request, ioctl.caller) };
  }),
  direct('queueRequest', nothing),
  direct('reinitRequest', nothing),
];
