// culprit.js NAME ADDRESS OPTIONS: makes one mistake, prints its outcomes, and keeps what it got until it is killed.
import { setPriority } from 'node:os';
import { Culprit, mistakes } from '../../test/support/mistakes.js';

// A real client has a machine of its own.
setPriority(19);
const [name, address, options] = process.argv.slice(2);
const culprit = new Culprit(address, JSON.parse(options));
await culprit.attempt(mistakes[name].make(culprit).then(() => Promise.reject({ reason: 'ended' })));
delete culprit.outcomes.ended;
console.log(JSON.stringify(culprit.outcomes));
setInterval(() => {}, 1000);
