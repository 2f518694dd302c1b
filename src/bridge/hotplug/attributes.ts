// The sysfs attributes that a program can write.
import { basename, dirname } from 'node:path/posix';
import { ErrnoError } from '../../base/errors.js';
import { parseUnsigned } from '../../base/numbers.js';
import type { Rig } from '../../client/rig.js';
import type { Tree } from '../tree/tree.js';
import { ACTIONS } from '../tree/uevents.js';
import type { Bindings } from './bindings.js';

/** The bits that mean something, and that the server takes. */
const DEBUG_BITS = 0x1f;

export interface Sysfs {
  readonly rig: Pick<Rig, 'setDebug' | 'setAttribute'>;
  readonly tree: Tree;
  readonly bindings: Bindings;
  /** Brings the tree up to date. */
  refresh(): Promise<void>;
}

/**
 * What a write does to the attribute that is at `path` now. Once that resolves, the tree shows the result and its
 * uevents are sent.
 */
export function storeAt(sysfs: Sysfs, path: string): (data: Buffer) => Promise<void> {
  const { rig, tree, bindings } = sysfs;
  const [folder, file] = [dirname(path), basename(path)];
  const node = `/dev/${basename(folder)}`;
  const plugOf = (): string => {
    const device = tree.devices.find(({ nodes }) => nodes.some((each) => each.path === node));
    return `${device?.plugNumber} ${device?.name}`;
  };
  const opened = plugOf();
  return async (data) => {
    const text = data.toString().replace(/\n$/, '');
    if (file === 'bind' || file === 'unbind') await bindings[file](tree.devices, folder, text);
    else if (file === 'uevent') return sendUevent(tree, folder, text);
    else {
      await sysfs.refresh();
      if (plugOf() !== opened) throw new ErrnoError('ENODEV', 'its device has gone');
      if (file === 'dev_debug') await rig.setDebug(parseU16(text) & DEBUG_BITS, node);
      else await rig.setAttribute(node, file, text);
    }
    await sysfs.refresh();
  };
}

function sendUevent(tree: Tree, folder: string, text: string): void {
  // udevadm puts a UUID after the action.
  const action = ACTIONS.find((each) => each === text.split(' ')[0]);
  if (!action) throw new ErrnoError('EINVAL', 'that is no action');
  if (!tree.synthesize(action, folder)) throw new ErrnoError('ENODEV', 'its device has gone');
}

function parseU16(text: string): number {
  const value = parseUnsigned(text);
  if (value === undefined) throw new ErrnoError('EINVAL', 'that is not a number');
  if (value > 0xffff) throw new ErrnoError('ERANGE', 'that is more than 16 bits');
  return value;
}
