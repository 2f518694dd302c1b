// Runs every-ioctl.c here and on Linux, and compares what it prints.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { kernel, output } from '../../support/programs.js';
import { compile, linuxHeaders, rigFlags, under } from '../../support/v4l-utils.js';
import { argumentsOf, nodes } from './nodes.js';
import { compared } from './not-compared.js';

export const STEPS = 60;

/** For each node, the digest of Linux's answers to some seeds. */
export const recordingPath = join(import.meta.dirname, 'linux.json');

const SOURCES = ['every-ioctl.c', 'ioctls.h', 'masks.h', 'arguments.h', 'values.h'];
const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'v4l2d-random');

export function compileProgram() {
  const flags = ['-D_GNU_SOURCE', '-O2', '-Wall', '-Werror', '-isystem', linuxHeaders()];
  return compile(join(import.meta.dirname, SOURCES[0]), flags);
}

export function digestOf(lines) {
  return createHash('sha256').update(lines.join('\n')).digest('hex').slice(0, 12);
}

/** Resolves to the lines of each seed, by its number. `range` is { first, seeds, steps }. */
export async function onOurs(program, name, range, { server, ...options } = {}) {
  const { profile, settings } = nodes[name];
  const command = [program, ...argumentsOf(name, 'ours', range)];
  const rig = { clock: 'unpaced', devices: [{ profile, ...settings }] };
  const { stdout, stderr } = await under(server ? { server, flags: rigFlags(rig) } : rig, command, options);
  return seedsOf(name, stdout + stderr);
}

/** The same on Linux, which is asked for each seed only once, for as long as the program stays the same. */
export async function onLinux(program, name, { first, seeds, steps }) {
  const { options } = nodes[name];
  const sources = SOURCES.map((file) => readFileSync(join(import.meta.dirname, file), 'utf8').replace(/\s/g, ''));
  const key = digestOf([...sources, options, ...argumentsOf(name, 'linux', { first: 0, seeds: 0, steps })]);
  const file = join(cache, `${name}-${key}.txt`);
  const cached = () => seedsOf(name, existsSync(file) ? readFileSync(file, 'utf8') : '');
  const wanted = Array.from({ length: seeds }, (_, i) => first + i);
  const before = cached();
  const missing = wanted.filter((seed) => !before.has(seed));
  if (missing.length > 0) {
    const args = argumentsOf(name, 'linux', { first: missing[0], seeds: missing.at(-1) - missing[0] + 1, steps });
    const text = await output(join(kernel, 'run'), ['--vivid', options, program, ...args]);
    mkdirSync(cache, { recursive: true });
    appendFileSync(file, text);
  }
  const all = cached();
  return new Map(wanted.map((seed) => [seed, all.get(seed)]));
}

/** The first line on which two runs of a seed differ, if there is one. */
export function differenceOf(linux, ours = []) {
  const step = (linux.length < ours.length ? ours : linux).findIndex((_, i) => linux[i] !== ours[i]);
  return step < 0 ? undefined : { step, linux: linux[step] ?? 'nothing', ours: ours[step] ?? 'nothing' };
}

function seedsOf(name, text) {
  const seeds = text.split(/^(?=seed )/m).map((seed) => seed.trim().split('\n'));
  return new Map(seeds.map(([heading, ...lines]) => [Number(heading.slice('seed '.length)), compared(name, lines)]));
}
