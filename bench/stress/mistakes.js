// The runs in which clients make the mistakes of test/support/mistakes.js on a small server.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkOutcomes, materials, mistakes, newcomer } from '../../test/support/mistakes.js';
import { onSmallServer } from './small-server.js';

const files = {};

async function prepare(names) {
  for (const need of names.flatMap((name) => mistakes[name].needs ?? [])) files[need] ??= await materials[need]();
}

function start(name, address, seed = 1) {
  const args = [join(import.meta.dirname, 'culprit.js'), name, address, JSON.stringify({ files, seed })];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  const outcomes = Promise.race([
    once(createInterface({ input: child.stdout }), 'line').then(([line]) => JSON.parse(line)),
    ended.then(([, signal]) => (signal ? {} : { crashed: 1 })),
  ]);
  return { outcomes, kill: () => (child.kill('SIGKILL'), ended) };
}

/** One run for each mistake. A newcomer captures while the culprit still has what it got. */
export const rows = Object.fromEntries(
  Object.entries(mistakes).map(([name, mistake]) => [
    name,
    async () => {
      await prepare([name]);
      await onSmallServer(name, mistake, async (address) => {
        const culprit = start(name, address);
        const outcomes = await culprit.outcomes;
        await newcomer(address).finally(culprit.kill);
        // Taking it all down is work too.
        await sleep(2000);
        checkOutcomes(name, outcomes);
        return JSON.stringify(outcomes);
      });
    },
  ]),
);

/** Numbers from 0 up to 1, the same for each seed. */
function randomFrom(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Two clients at a time make random mistakes, and are killed at random times. STRESS_SEED and STRESS_SECONDS change it. */
export async function mix() {
  const [seed, seconds] = [Number(process.env.STRESS_SEED ?? 1), Number(process.env.STRESS_SECONDS ?? 600)];
  const names = Object.keys(mistakes);
  await prepare(names);
  await onSmallServer(`mix of seed ${seed}`, {}, async (address) => {
    const end = Date.now() + seconds * 1000;
    const problems = [];
    let [made, newcomers] = [0, 0];
    const culprits = [1, 2].map(async (lane) => {
      for (const random = randomFrom(seed * 7919 + lane * 104_729); Date.now() < end; made++) {
        const name = names[Math.floor(random() * names.length)];
        const culprit = start(name, address, made);
        await Promise.race([sleep(2000 + random() * 15_000), culprit.outcomes.then(() => sleep(2000))]);
        await culprit.kill();
        await culprit.outcomes
          .then((outcomes) => checkOutcomes(name, outcomes))
          .catch((error) => problems.push(error.message));
      }
    });
    for (; Date.now() < end; newcomers++) {
      await sleep(3000);
      await newcomer(address).catch((error) => problems.push(`a newcomer: ${error.message}`));
    }
    await Promise.all(culprits);
    assert.deepEqual(problems, []);
    return `${made} mistakes, ${newcomers} newcomers served`;
  });
}
