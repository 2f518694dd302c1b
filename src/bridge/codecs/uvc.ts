import { ErrnoError } from '../../base/errors.js';
import { controlTypes } from '../../uapi/controls.js';
import { UVC_MAX_MENU_ITEMS, UvcQuery } from '../../uapi/uvc.js';
import type { Caller } from '../caller.js';
import { array, decode, type ValueOf } from '../structs/layout.js';
import * as c from '../structs/uvc.js';
import { codec } from './codec.js';

/** A menu that is too long is sent as an empty one, which is refused in the same way. */
async function loadMenu({ v4l2Type, menuInfo, menuCount }: ValueOf<typeof c.controlMapping>, caller: Caller) {
  if (v4l2Type !== controlTypes.menu || menuCount === 0 || menuCount > UVC_MAX_MENU_ITEMS) return [];
  const items = array(c.menuInfo, menuCount);
  const bytes = await caller.tryCopyFromUser(menuInfo, items.size);
  // An odd errno for this, but uvcvideo's.
  if (!bytes) throw new ErrnoError('EACCES', 'bad address');
  return decode(items, bytes);
}

export const uvcCodecs = [
  codec('queryExtensionUnit', c.controlQuery, async (value, ioctl) => {
    const { query, address, size } = value;
    // A bad address is the last thing that the driver finds, so it goes to the server as missing data.
    const given = query === UvcQuery.SET_CUR ? await ioctl.caller.tryCopyFromUser(address, size) : undefined;
    const { data } = await ioctl.send({ ...value, data: given });
    if (data.length > 0) ioctl.caller.copyToUser(address, data.subarray(0, size));
    return undefined;
  }),
  codec('mapExtensionControl', c.controlMapping, async (value, ioctl) => {
    await ioctl.send({ ...value, menu: await loadMenu(value, ioctl.caller) });
    return undefined;
  }),
];
