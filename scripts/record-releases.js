// Makes the baselines of each release in test/compatibility/releases.json. See docs/compatibility.md.
// They come from the release's own commit, never from this checkout, so a second run changes nothing.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { extend, LISTS } from '../test/compatibility/names.js';
import { pinsOfRelease } from '../test/compatibility/pins.js';
import { descriptorsOf } from '../test/compatibility/protocol.js';
import { builtRelease, recordOf, releases } from '../test/support/releases.js';

async function write(filepath, data) {
  mkdirSync(dirname(filepath), { recursive: true });
  writeFileSync(filepath, await format(JSON.stringify(data), { ...(await resolveConfig(filepath)), filepath }));
}

for (const release of releases) {
  const tree = builtRelease(release);
  await write(recordOf(release, 'protocol.json'), await descriptorsOf(tree));
  await write(recordOf(release, 'pins.json'), await pinsOfRelease(tree));
  for (const list of LISTS) console.log(`${release.version}: ${(await extend(list, tree)).length} new in ${list}`);
}
