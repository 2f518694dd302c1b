import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** What a process's control groups let it use. Infinity is no limit. */
export interface CgroupLimits {
  /** In cores, and maybe a fraction of one. */
  readonly cpus: number;
  /** In bytes. */
  readonly memory: number;
}

/** Version 1 writes "no limit" as the largest number of whole pages. */
const UNLIMITED_BYTES = 2 ** 62;

/**
 * The tightest limits of this process's groups and of their ancestors, in cgroup v1 or v2. Node 20 knows no CPU quota,
 * and only the memory limit of the group itself. `proc` is the process's folder in /proc.
 */
export function cgroupLimits(proc = '/proc/self'): CgroupLimits {
  const quotas = foldersOf('cpu', proc).map((folder) => {
    const both = read(folder, 'cpu.max') || `${read(folder, 'cpu.cfs_quota_us')} ${read(folder, 'cpu.cfs_period_us')}`;
    const [quota, period] = both.split(' ');
    return Number(quota) / Number(period);
  });
  const sizes = foldersOf('memory', proc).map((folder) =>
    Number(read(folder, 'memory.max') || read(folder, 'memory.limit_in_bytes')),
  );
  // "max", -1 and a missing file all fail these comparisons.
  return {
    cpus: Math.min(...quotas.filter((quota) => quota > 0)),
    memory: Math.min(...sizes.filter((size) => size > 0 && size < UNLIMITED_BYTES)),
  };
}

/** The folders of the process's group and of the ancestors that it can see, in the hierarchy that has `controller`. */
function foldersOf(controller: string, proc: string): string[] {
  const groups = [...read(proc, 'cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm)];
  const version1 = groups.find(([, controllers = '']) => controllers.split(',').includes(controller));
  const path = (version1 ?? groups.find(([, controllers]) => controllers === ''))?.[2];
  if (path === undefined) return [];
  const mounts = read(proc, 'mountinfo').matchAll(/^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm);
  return [...mounts].flatMap(([, root = '', mountPoint = '', type, options = '']) => {
    if (version1 ? type !== 'cgroup' || !options.split(',').includes(controller) : type !== 'cgroup2') return [];
    // A container without a cgroup namespace has only its own part of the hierarchy mounted.
    const steps = posix.relative(unescaped(root), path).split('/').filter(Boolean);
    if (steps[0] === '..') return [];
    return ['', ...steps].map((_, depth) => posix.join(unescaped(mountPoint), ...steps.slice(0, depth)));
  });
}

/** mountinfo writes blanks and backslashes in octal. systemd's group names have backslashes. */
function unescaped(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
}

/** Empty if there is no such file, as on other systems than Linux. */
function read(folder: string, name: string): string {
  try {
    return readFileSync(posix.join(folder, name), 'utf8').trim();
  } catch {
    return '';
  }
}
