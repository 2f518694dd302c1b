import { ErrnoError } from '../base/errors.js';
import type { DvTimings } from '../gen/v4l2d/v1/signal.js';
import { Polarity } from '../uapi/dv-timings.js';

export const EDID_BLOCK = 128;

const CTA_EXTENSION = [0x02, 0x03] as const;
/** The tags of a CTA extension's data blocks. */
const Tag = { VIDEO: 2, VENDOR: 3, EXTENDED: 7 };
/** The vendor id of HDMI Licensing, lowest byte first. */
const HDMI_VENDOR = [0x03, 0x0c, 0x00];

/** What G_EDID answers. */
export function readEdid(bytes: Buffer, startBlock: number, blocks: number): { blocks: number; edid?: Buffer } {
  const present = bytes.length / EDID_BLOCK;
  if (startBlock === 0 && blocks === 0) return { blocks: present };
  if (present === 0) throw new ErrnoError('ENODATA', 'there is no EDID');
  if (startBlock >= present) throw new ErrnoError('EINVAL', `the EDID has ${present} blocks`);
  const edid = bytes.subarray(startBlock * EDID_BLOCK, (startBlock + blocks) * EDID_BLOCK);
  return { blocks: edid.length / EDID_BLOCK, edid };
}

/** Why Linux would refuse an EDID. It reads only the CEC physical address, so a bad checksum is stored as it is. */
export function flawOfEdid(edid: Buffer): string | undefined {
  if (edid.length % EDID_BLOCK !== 0) return `an EDID comes in blocks of ${EDID_BLOCK} bytes, not ${edid.length} bytes`;
  const address = physicalAddress(edid)?.toString(16).padStart(4, '0') ?? '';
  // In a.b.c.d, nothing can hang below a 0.
  return /0[^0]/.test(address) ? `${[...address].join('.')} is not a physical address` : undefined;
}

function physicalAddress(edid: Buffer): number | undefined {
  const blocks = Math.min(edid.length / EDID_BLOCK, (edid[126] ?? 0) + 1);
  for (let index = 1; index < blocks; index++) {
    const block = edid.subarray(index * EDID_BLOCK, (index + 1) * EDID_BLOCK);
    if (CTA_EXTENSION.some((byte, at) => block[at] !== byte)) continue;
    const end = block.readUInt8(2) & 0x7f;
    for (let at = 4, length; at < end; at += length + 1) {
      const head = block.readUInt8(at);
      length = head & 0x1f;
      const isHdmi = head >> 5 === Tag.VENDOR && HDMI_VENDOR.every((byte, offset) => block[at + 1 + offset] === byte);
      if (isHdmi && length >= 5 && at + length <= end) return block.readUInt16BE(at + 4);
    }
  }
  return undefined;
}

/** An EDID 1.3 with a CTA extension, which offers `modes` and prefers the last progressive one up to full HD. */
export function receiverEdid(name: string, modes: readonly DvTimings[]): Buffer {
  const fastest = Math.max(0, ...modes.map(({ pixelClock }) => Number(pixelClock)));
  const television = modes.filter(({ cea861Vic }) => cea861Vic > 0);
  const preferred = television.findLast(({ width, interlaced }) => width <= 1920 && !interlaced);
  const text = [
    ...Buffer.from(
      `${name
        .replace(/[^ -~]/g, '?')
        .slice(0, 13)
        .trimEnd()}\n`
        .padEnd(13)
        .slice(0, 13),
    ),
  ];
  const descriptor = (tag: number, data: readonly number[]): number[] => [0, 0, 0, tag, 0, ...data];
  const unused = descriptor(0x10, Array<number>(13).fill(0));
  const base = [
    ...[0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0],
    // The maker LNX, product 1, no serial number, made in 2024, EDID 1.3.
    ...[0x31, 0xd8, 1, 0, 0, 0, 0, 0, 0, 34, 1, 3],
    // Digital, of no size, gamma 2.2, sRGB with a preferred mode; then the sRGB primaries.
    ...[0x80, 0, 0, 120, 0x0e, 0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54],
    // Of the established and standard timings, only 640x480.
    ...[0x20, 0, 0, ...Array<number>(16).fill(1)],
    ...(preferred ? detailedTiming(preferred) : unused),
    // 23 to 61 Hz and 15 to 135 kHz.
    ...descriptor(0xfd, [23, 61, 15, 135, Math.ceil(fastest / 1e7), 0, 0x0a, ...Array<number>(6).fill(0x20)]),
    ...descriptor(0xfc, text),
    ...unused,
    1,
  ];
  const dataBlock = (tag: number, data: readonly number[]): number[] => [(tag << 5) | data.length, ...data];
  const codes = [...new Set([preferred ?? [], television].flat().map(({ cea861Vic }) => cea861Vic))];
  const data = [
    ...dataBlock(Tag.VIDEO, codes),
    // The physical address 1.0.0.0, and the fastest clock in units of 5 MHz.
    ...dataBlock(Tag.VENDOR, [...HDMI_VENDOR, 0x10, 0, 0, Math.ceil(Math.min(fastest, 340e6) / 5e6)]),
    // The quantization range can be chosen, and nothing is overscanned.
    ...dataBlock(Tag.EXTENDED, [0, 0xca]),
  ];
  return Buffer.concat([base, [...CTA_EXTENSION, 4 + data.length, 0xb0, ...data]].map(sealed));
}

function detailedTiming(timings: DvTimings): number[] {
  const { width, height, hFrontPorch, hSync, vFrontPorch, vSync, polarities } = timings;
  const clock = Math.round(Number(timings.pixelClock) / 1e4);
  const pair = (active: number, blank: number): number[] => [active, blank, ((active >> 8) << 4) | (blank >> 8)];
  return [
    ...[clock, clock >> 8],
    ...pair(width, hFrontPorch + hSync + timings.hBackPorch),
    ...pair(height, vFrontPorch + vSync + timings.vBackPorch),
    ...[hFrontPorch, hSync, (vFrontPorch << 4) | vSync, (hFrontPorch >> 8) << 6],
    ...[0, 0, 0, 0, 0],
    0x18 | (polarities & Polarity.VSYNC ? 4 : 0) | (polarities & Polarity.HSYNC ? 2 : 0),
  ];
}

/** A block with the low byte of each number, and its checksum. */
function sealed(numbers: readonly number[]): Buffer {
  const block = Buffer.alloc(EDID_BLOCK);
  block.set(numbers);
  block[EDID_BLOCK - 1] = -block.reduce((sum, byte) => sum + byte, 0);
  return block;
}
