/** Takes out of a profile what its driver would refuse, since real devices state things that cannot be. */
import type { z } from 'zod';
import { codecSettings } from '../../../drivers/codec/settings.js';
import { hdmiSettings } from '../../../drivers/hdmi/settings.js';
import { webcamSettings } from '../../../drivers/webcam/settings.js';
import { profileSchema } from '../../config/schemas.js';
import type { Notes, Profile } from '../notes.js';

const MAX_ROUNDS = 12;
/** Keys that mean something when they are empty. */
const MAY_BE_EMPTY = ['inputs', 'usb', 'noSignalStatus', 'menu', 'flags'];
const STAND_IN = { fourcc: 'YUYV', sizes: [{ size: '640x480' }] };

type Path = readonly PropertyKey[];

/** As a file would hold it: with nothing undefined or empty, and with large numbers as text. */
export function plain(profile: Profile): Profile {
  const exact = (_: string, value: unknown): unknown =>
    typeof value === 'bigint' ? (Number.isSafeInteger(Number(value)) ? Number(value) : String(value)) : value;
  return JSON.parse(JSON.stringify(profile, exact), (key, value: unknown) =>
    key &&
    !/^\d+$/.test(key) &&
    !MAY_BE_EMPTY.includes(key) &&
    typeof value === 'object' &&
    Object.keys(value ?? {}).length === 0
      ? undefined
      : value,
  ) as Profile;
}

export function repaired(draft: Profile, notes: Notes): Profile {
  const profile = plain(draft);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const issues = issuesOf(profile);
    if (issues.length === 0) break;
    // The last first, so that the places of the others stay right.
    const paths = new Map(issues.map((issue) => [issue.path.join('.'), issue]));
    for (const issue of [...paths.values()].reverse()) mend(profile, issue, notes);
  }
  return profile;
}

function issuesOf(profile: Profile): z.core.$ZodIssue[] {
  const part = (isCommon: boolean): Profile =>
    Object.fromEntries(Object.entries(profile).filter(([key]) => Object.hasOwn(profileSchema.shape, key) === isCommon));
  const settings = { hdmi: hdmiSettings, codec: codecSettings }[String(profile.driver)] ?? webcamSettings;
  return [profileSchema.safeParse(part(true)), settings.safeParse(part(false))].flatMap(
    ({ error }) => error?.issues ?? [],
  );
}

function mend(profile: Profile, issue: z.core.$ZodIssue, notes: Notes): void {
  let path: Path = issue.path;
  const value = at(profile, path);
  if (Array.isArray(value) && issue.code === 'too_big') {
    value.length = Number(issue.maximum);
    return notes.differ(`Only the first ${issue.maximum} ${String(path.at(-1))} are kept.`);
  }
  if (Array.isArray(value) && value.length === 0 && path.at(-1) === 'formats') {
    value.push(profile.driver === 'hdmi' ? STAND_IN.fourcc : STAND_IN);
    return notes.assume('No format of the text can be used, so the one mode is YUYV at 640x480.');
  }
  // What lacks a key that it needs goes whole.
  while (path.length > 1 && at(profile, path) === undefined) path = path.slice(0, -1);
  const [owner, key] = [at(profile, path.slice(0, -1)), path.at(-1)];
  if (key === undefined || typeof owner !== 'object' || owner === null) return;
  const name = path.findLast((step) => typeof step === 'string');
  const shown = JSON.stringify(at(profile, [...path, 'name']) ?? at(profile, [...path, 'id']) ?? at(profile, path));
  notes.differ(`Of ${name}, ${shown?.slice(0, 80)} is left out: ${issue.message}.`);
  if (Array.isArray(owner)) owner.splice(Number(key), 1);
  else Reflect.deleteProperty(owner, key);
}

function at(value: unknown, path: Path): unknown {
  return path.reduce<unknown>(
    (inner, key) => (typeof inner === 'object' && inner !== null ? Reflect.get(inner, key) : undefined),
    value,
  );
}
