import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const DEVICES = '/proc/devices';
const OURS = [' 81 video4linux', '238 media'];

/** Writes /proc/devices under `root`: the machine's, with the major numbers of the rig's nodes. */
export function writeMajors(root: string): void {
  if (!existsSync(DEVICES)) return;
  const [characters = '', ...rest] = readFileSync(DEVICES, 'utf8').split('\n\n');
  const [heading = '', ...lines] = characters.trimEnd().split('\n');
  const others = lines.filter((line) => !/ (video4linux|media)$/.test(line));
  const all = [...others, ...OURS].sort((a, b) => parseInt(a) - parseInt(b));
  writeFileSync(join(root, DEVICES), [[heading, ...all].join('\n'), ...rest].join('\n\n'), { mode: 0o444 });
}
