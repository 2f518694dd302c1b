// What a profile must keep: its nodes, and the bytes of its patterns on a manual clock.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { BufferType, BusCode, Capability, SubdevWhence } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { importFrom } from '../support/package.js';
import { recordOf, releases } from '../support/releases.js';
import { enumerate, useServer } from '../support/server.js';

/** Those of every release, in the order of a row's hashes. */
const PATTERNS = 'bars bars75 smpte gradient checkers white red green blue black noise'.split(' ');
/** Small, to be quick. A device takes the nearest size that it has. */
const SIZE = { width: 96, height: 64 };
/** The second shows that the picture moves as it did. */
const FRAMES = 2;
/** The card captures at the size of its signal, whatever is asked. */
const SMALL = { hdmi: { extends: 'hdmi', signal: '640x480p60' } };
/** What the sensors of a media graph must send for a raw capture node to take each Bayer format. */
const SENSOR_CODES = {
  ...{ BA81: 'SBGGR8_1X8', GBRG: 'SGBRG8_1X8', GRBG: 'SGRBG8_1X8', RGGB: 'SRGGB8_1X8' },
  ...{ BG10: 'SBGGR10_1X10', GB10: 'SGBRG10_1X10', BA10: 'SGRBG10_1X10', RG10: 'SRGGB10_1X10' },
  ...{ BG12: 'SBGGR12_1X12', GB12: 'SGBRG12_1X12', BA12: 'SGRBG12_1X12', RG12: 'SRGGB12_1X12' },
};
const FMT_FLAG_COMPRESSED = 0x1;

/** Adds a suite for each release: this checkout's profiles give what is pinned. `most` is as for `comparePins`. */
export function testPins(title, most) {
  for (const release of releases) {
    describe(`the profiles of ${release.version}`, () => {
      const lab = useServer();
      for (const [profile, pinned] of Object.entries(
        JSON.parse(readFileSync(recordOf(release, 'pins.json'), 'utf8')),
      )) {
        it(`${title}: ${profile}`, async () => {
          const { actual, expected } = await comparePins(lab.client, profile, pinned, most);
          assert.deepEqual(actual, expected);
        });
      }
    });
  }
}

/** The pins of every profile of a built release, from its own server and client. */
export async function pinsOfRelease(tree) {
  const { Client, startServer } = await importFrom(tree);
  const server = await startServer();
  const client = new Client(server.address);
  try {
    const pins = {};
    for (const { name } of readdirSync(join(tree, 'profiles')).map(parse)) {
      const { patterns, ...rest } = await pinsOf(client, name, await rawStreamsOf(client, name));
      // A node of a media graph also lists formats that the blocks before it cannot send.
      pins[name] = {
        ...rest,
        patterns: Object.fromEntries(Object.entries(patterns).filter(([, row]) => row !== 'EPIPE')),
      };
    }
    return pins;
  } finally {
    client.close();
    await server.close();
  }
}

/**
 * `streams` are texts such as `/dev/video0 YUYV`. The result has the profile's `nodes`, what each of those nodes gives
 * `untouched`, and for each stream a row of `patterns`. `choose` takes a list with an item for each pattern and the
 * stream's index, and may return fewer.
 */
async function pinsOf(client, profile, streams, choose = (all) => all) {
  const parsed = streams.map((stream) => /^(\S+) (.*)/.exec(stream));
  const pins = { nodes: [], untouched: {}, patterns: {} };

  await withRig(client, [{ profile }], async (rig, [{ nodes }]) => {
    pins.nodes = nodes.map(({ path, major, minor, index, name }) => `${path} ${major}:${minor} ${index} ${name}`);
    for (const path of new Set(parsed.map(([, path]) => path))) pins.untouched[path] = await rowOf(rig, [path], {});
  });

  const devices = PATTERNS.map((pattern) => ({ profile: SMALL[profile] ?? profile, source: { pattern } }));
  await withRig(client, devices, async (rig, found) => {
    const ofSensors = found.flatMap(({ nodes }) => nodes.filter(({ name }) => name.startsWith('Sensor ')));
    const sensors = await Promise.all(ofSensors.map(({ path }) => rig.open(path)));
    for (const [index, [stream, path, pixelFormat]] of parsed.entries()) {
      const format = { ...SIZE, code: BusCode[SENSOR_CODES[pixelFormat] ?? SENSOR_CODES.RGGB] };
      await Promise.all(sensors.map((each) => each.ioctl('SUBDEV_S_FMT', { which: SubdevWhence.ACTIVE, format })));
      const position = found[0].nodes.findIndex((node) => node.path === path);
      const paths = choose(found, index).map(({ nodes }) => nodes[position].path);
      pins.patterns[stream] = await rowOf(rig, paths, { ...SIZE, pixelFormat });
    }
  });
  return pins;
}

/**
 * Resolves to the `actual` and the `expected` pins of a profile. With `most`, it takes about that many captures: every
 * stream still comes, with patterns that take turns.
 */
async function comparePins(client, profile, pinned, most = Infinity) {
  const streams = Object.keys(pinned.patterns);
  const each = Math.min(Math.ceil(most / streams.length), PATTERNS.length);
  const choose = (all, row) => all.filter((_, column) => (column + row * each) % all.length < each);
  const rows = streams.map((stream, row) => {
    const [, format, hashes] = /^(.* \d+x\d+) (.*)/.exec(pinned.patterns[stream]);
    return [stream, [format, ...choose(hashes.split(' '), row)].join(' ')];
  });
  return {
    actual: await pinsOf(client, profile, streams, choose),
    expected: { ...pinned, patterns: Object.fromEntries(rows) },
  };
}

function rawStreamsOf(client, profile) {
  return withRig(client, [{ profile }], async (rig, [{ nodes }]) => {
    const streams = [];
    for (const { path, capabilities } of nodes) {
      const isMultiplanar = capabilities & Capability.VIDEO_CAPTURE_MPLANE;
      if (!isMultiplanar && !(capabilities & (Capability.VIDEO_CAPTURE | Capability.VIDEO_M2M))) continue;
      const type = isMultiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
      for (const { pixelFormat, flags } of await enumerate(await rig.open(path), 'ENUM_FMT', { type }))
        if (!(flags & FMT_FLAG_COMPRESSED)) streams.push(`${path} ${pixelFormat}`);
    }
    return streams;
  });
}

async function withRig(client, devices, use) {
  const rig = await client.createRig({ clock: 'manual', devices });
  try {
    return await use(rig, await rig.devices());
  } finally {
    await rig.delete();
  }
}

/** Captures from all of `paths` at once. Returns the format that they took and a hash for each, or else an errno. */
async function rowOf(rig, paths, settings) {
  let isDone = false;
  const captures = Promise.allSettled(paths.map((path) => collect(rig.capture(path, { ...settings, frames: FRAMES }))));
  void captures.then(() => (isDone = true));
  while (!isDone) await rig.advance('70ms');
  const results = await captures;
  const failure = results.find(({ reason }) => reason)?.reason;
  if (failure) return failure.errno ?? Promise.reject(failure);
  const { pixelFormat, width, height } = results[0].value[0].format.pix;
  return [pixelFormat, `${width}x${height}`, ...results.map(({ value }) => hashOf(value))].join(' ');
}

function hashOf(frames) {
  const hash = createHash('sha256');
  for (const { planes } of frames) for (const plane of planes) hash.update(plane);
  return hash.digest('hex').slice(0, 8);
}
