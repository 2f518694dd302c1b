// The kernel modules that make a rig's virtual nodes, as /proc/modules and /sys/module show them.
import { existsSync, readFileSync } from 'node:fs';
import type { KernelModule } from '../../gen/v4l2d/v1/file.js';
import { safeName } from '../../protocol/udev-links.js';
import type { Hardware } from './kobject.js';

const MODULES = '/proc/modules';
/** lsmod needs a size. */
const SIZE = 53_248;

let machines: string[] | undefined;

/** The lines of each file, by its path. Where devices share a module, the first one's values stand. */
export function moduleFiles(devices: readonly Hardware[]): [string, string[]][] {
  const modules = new Map<string, KernelModule>();
  for (const { module } of devices.flatMap(({ nodes }) => nodes))
    if (module && !modules.has(safeName(module.name))) modules.set(safeName(module.name), module);
  if (modules.size === 0) return [];
  machines ??= existsSync(MODULES) ? readFileSync(MODULES, 'utf8').split('\n').filter(Boolean) : [];
  const listed = [...modules].map(([name, { attributes }]) => {
    const users = attributes.find((each) => each.name === 'refcnt')?.value ?? 0;
    return `${name} ${SIZE} ${users} - Live 0x0000000000000000`;
  });
  const files = [...modules].flatMap(([module, { attributes }]) =>
    [...attributes, { name: 'initstate', value: 'live' }, { name: 'coresize', value: String(SIZE) }].map(
      ({ name, value }): [string, string[]] => [
        `/sys/module/${module}/${name.split('/').map(safeName).join('/')}`,
        [value],
      ],
    ),
  );
  return [[MODULES, [...listed, ...machines.filter((line) => !modules.has(line.split(' ')[0] ?? ''))]], ...files];
}
