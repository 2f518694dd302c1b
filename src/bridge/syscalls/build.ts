// Finding the supervisor, or building it from clients/linux/supervisor.
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { cachedBuild, compile, sourcesIn } from '../native.js';

export const SUPERVISOR_NAME = 'v4l2d-supervisor';

/** The stub has an entry only for x86-64. Elsewhere the supervisor is a parent, and traces nothing. */
export const canTrace = process.arch === 'x64';

const SHARED = ['handover.c', 'kernel.c', 'program.c'];
const UNTRACED = 'supervisor/untraced.c';

/** The path of the supervisor: the one beside the library that V4L2D_PRELOAD names, or a build. */
export async function findSupervisor(spareFolder: string, env = process.env): Promise<string> {
  const prebuilt = env.V4L2D_PRELOAD && resolve(dirname(env.V4L2D_PRELOAD), SUPERVISOR_NAME);
  if (prebuilt && existsSync(prebuilt)) return prebuilt;
  return cachedBuild(`${SUPERVISOR_NAME}-*`, buildSupervisor, spareFolder, env);
}

export async function buildSupervisor(output: string, flags: string[] = [], env = process.env): Promise<void> {
  const cc = (args: string[]): Promise<void> =>
    compile('the supervisor', args, env, `put a built ${SUPERVISOR_NAME} beside the library of V4L2D_PRELOAD`);
  if (!canTrace) return cc([...flags, '-o', output, 'supervisor/main.c', UNTRACED, ...SHARED]);
  const folder = await mkdtemp(`${output}-`);
  try {
    const warnings = flags.filter((flag) => flag.startsWith('-W'));
    await cc(['@stub/flags.txt', ...warnings, '-o', join(folder, 'stub.elf'), '@stub/sources.txt']);
    const sources = (await sourcesIn('supervisor')).filter((name) => name !== UNTRACED);
    await cc([
      ...flags,
      `-DSTUB_FILE=${JSON.stringify(join(folder, 'stub.elf'))}`,
      '-o',
      output,
      ...sources,
      ...SHARED,
    ]);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
