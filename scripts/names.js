// Adds this checkout's new public names to the lists in test/compatibility/names. See docs/compatibility.md.
import { extend, LISTS } from '../test/compatibility/names.js';
import { root } from '../test/support/programs.js';

for (const list of LISTS) for (const name of await extend(list, root)) console.log(`${list}: ${name}`);
