/** Moves bits between rows of 8-bit samples and rows of sample groups, mostly by tables for `rewire` in wasm/. */
import { copyPlane, filledPlane, kernels, newPlane, uploadTable, type Plane } from './kernels.js';
import type { SampleGroup, WiredGroup } from './sample-groups.js';

/** A bit of the input, and a bit of the output that copies it. */
type Wire = readonly [from: number, to: number];

const tables = new Map<SampleGroup, Record<'pack' | 'unpack', BigUint64Array>>();

/** Rows of `rowBytes` bytes. A last group that the samples do not fill gets zeros. */
export function toGroups(group: SampleGroup, samples: Plane, rowBytes: number): Plane {
  const count = Math.ceil(rowBytes / group.bytes);
  const width = count * group.samples;
  const from =
    samples.width < width
      ? copyPlane({ ...filledPlane(width, samples.height, 0), width: samples.width }, samples)
      : samples;
  return { ...regroup(group, 'pack', from, count), width: rowBytes };
}

/** The top eight bits of each sample. */
export function fromGroups(group: SampleGroup, packed: Plane): Plane {
  return regroup(group, 'unpack', packed, Math.ceil(packed.width / group.bytes));
}

function regroup(group: SampleGroup, way: 'pack' | 'unpack', from: Plane, count: number): Plane {
  const [fromSize, toSize] = way === 'pack' ? [group.samples, group.bytes] : [group.bytes, group.samples];
  const to = newPlane(count * toSize, from.height);
  const planes = [to.at, to.stride, count, from.height, from.at, from.stride];
  if ('loops' in group) kernels()[group.loops[way]](...planes);
  else kernels().rewire(...planes, toSize, fromSize, uploadTable(tablesOf(group)[way]));
  return to;
}

function tablesOf(group: WiredGroup): Record<'pack' | 'unpack', BigUint64Array> {
  const known = tables.get(group);
  if (known) return known;
  const { samples, bytes, depth, keepsLevels } = group;
  const [packing, unpacking]: [Wire[], Wire[]] = [[], []];
  for (let sample = 0; sample < samples; sample++) {
    // Bits are counted from the top here, and the shorter sample repeats to fill the longer.
    for (let rank = 0; rank < (keepsLevels ? 8 : depth); rank++)
      for (const place of group.places(sample, depth - 1 - rank)) packing.push([sample * 8 + 7 - (rank % 8), place]);
    for (let rank = 0; rank < 8; rank++)
      unpacking.push([group.places(sample, depth - 1 - (rank % depth))[0] ?? 0, sample * 8 + 7 - rank]);
  }
  const made = { pack: tableOf(packing, bytes), unpack: tableOf(unpacking, samples) };
  tables.set(group, made);
  return made;
}

function tableOf(wires: readonly Wire[], outputBytes: number): BigUint64Array {
  const table: bigint[] = [];
  for (let word = 0; word * 8 < outputBytes; word++) {
    const own = wires.filter(([, to]) => to >> 6 === word);
    const inputs = own.map(([from]) => from >> 3);
    const [first, last] = [Math.min(...inputs), Math.max(...inputs)];
    table.push(BigInt(first), BigInt(last + 1));
    for (let input = first; input <= last; input++) {
      const bits = own.filter(([from]) => from >> 3 === input);
      for (let value = 0; value < 256; value++)
        table.push(bits.reduce((sum, [from, to]) => sum | (BigInt((value >> (from & 7)) & 1) << BigInt(to & 63)), 0n));
    }
  }
  return BigUint64Array.from(table);
}
