// npm run bench [-- NAME...]: measures us and each peer in turn, and prints a table. See docs/performance.md.
import { cpus } from 'node:os';
import { installDebian } from '../test/support/programs.js';
import { ioctls, rigs } from './rows/calls.js';
import { go, load, python, typescript } from './rows/clients.js';
import { codec } from './rows/codec.js';
import { controls } from './rows/controls.js';
import { interception } from './rows/interception.js';
import { memory } from './rows/memory.js';
import { optics } from './rows/optics.js';
import { bridge, drawing, footage, isp } from './rows/pictures.js';
import { programs, starting } from './rows/programs.js';
import { shows } from './rows/shows.js';
import { cold, pacing, streams } from './rows/streams.js';
import { throughput } from './rows/throughput.js';

const all = {
  programs,
  starting,
  throughput,
  typescript,
  load,
  python,
  go,
  drawing,
  footage,
  codec,
  controls,
  ioctls,
  streams,
  cold,
  isp,
  optics,
  bridge,
  interception,
  memory,
  shows,
  rigs,
  pacing,
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(all);
if (!names.every((name) => Object.hasOwn(all, name))) {
  console.error(`The benchmarks are: ${Object.keys(all).join(', ')}`);
  process.exit(2);
}

installDebian([
  'g++',
  'pkg-config',
  'libgrpc++-dev',
  'ffmpeg',
  'gstreamer1.0-tools',
  'gstreamer1.0-plugins-base',
  'gstreamer1.0-plugins-good',
]);

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en');

function line({ work, unit, ours, peer, theirs, atLeast, atMost, under, timesBetter }) {
  if (timesBetter) atMost = 1 / timesBetter;
  const ratio = ours / theirs;
  const [target, met] = under
    ? [`under ${under}`, ours < under]
    : atMost
      ? [`≤ ${timesBetter ? `1/${timesBetter}` : atMost} ×`, ratio <= atMost]
      : atLeast
        ? [`≥ ${atLeast} ×`, ratio >= atLeast]
        : ['', true];
  const comparison = peer ? [`${peer}: ${figure(theirs)}`, `${figure(ratio)} ×`] : ['', ''];
  return `| ${[work, `${figure(ours)} ${unit}`, ...comparison, met ? target : `${target}, **missed**`].join(' | ')} |`;
}

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}\n`);
console.log('| work | v4l2d | peer | ratio | target |\n|---|---|---|---|---|');
for (const name of names) for (const row of await all[name]()) console.log(line(row));
