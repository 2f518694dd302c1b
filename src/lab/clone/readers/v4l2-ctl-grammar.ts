/** The lines that v4l2-ctl prints, from 2010 on, and how to make them whole again after wrapping. */
import { controlFlags } from '../../../uapi/controls.js';
import { unwrap } from '../text.js';

const whole = (source: string): RegExp => new RegExp(`^(?:${source})$`, 'i');
const r = String.raw;

const SIZE = r`(\d{1,9}x\d{1,9})`;
const NUMBER = r`(?:0x[0-9a-f]{1,16}|-?\d{1,20})`;
const BRACKETS = r`\(((?:[^()]|\([^()]*\))*)\)`;
const FOURCC = r`'([^']{0,4})'(-BE)?`;
const SECONDS = r`(?:[\d.]+|inf|-?nan) ?s`;
const RECT = r`Left (-?\d+), Top (-?\d+), Width (\d+), Height (\d+)`;
const STREAM = r`(?:(?:Video|Metadata|Meta|VBI|Sliced VBI|SDR) (?:Capture|Output)|Video (?:Output )?Overlay)(?: Multiplanar)?`;
const FLAG = r`(?:${Object.keys(controlFlags).join('|')}|(?:0x)?[0-9a-f]{8})`;
const CONTROL = r`(\w+) (?:(0x[0-9a-f]{8}) )?\(([\w-]+)\) ?:`;
const CONTROL_FIELD = [
  r`(?:min|max|step|default|value|elems|type)=${NUMBER}`,
  r`value='[^']*'|(?:value|default|min|max)=(?:\(-?\d+, ?-?\d+\)/)?\d+x\d+(?:@-?\d+x-?\d+)?`,
  r`(?:dims=)?(?:\[\d+\])+|(?<=menu\).*value=\d+ )\([^()]*(?:\([^()]*\))?\)`,
].join('|');
const CAPABILITY = [
  r`(?:${STREAM}|Video Memory-to-Memory(?: Multiplanar)?|RDS (?:Capture|Output)|Tuner|Touch Device|HW Frequency Seek)`,
  r`Modulator|Audio|Radio|Read/Write|Async I/O|Streaming|Extended Pix Format|Device Capabilities|I/O MC|EDID`,
].join('|');

/** Lines whose end shows, so that what was wrapped can be told from prose. */
export const line = {
  ioctl: whole(r`ioctl: VIDIOC_(\w+)`),
  heading: whole(
    r`((?:Media )?Driver Info|Interface Info|Entity Info|DV timings(?: capabilities)?|Tuner(?: \d+)?|Framebuffer Format)(?: \((?:not )?using libv4l2\))?:`,
  ),
  streamHeading: whole(r`(Format|Crop Capability|Streaming Parameters) (${STREAM}):`),
  listType: whole(r`Type ?: (${STREAM})`),
  format: whole(r`\[(\d+)\]: ${FOURCC}(?: ${BRACKETS})?`),
  pixelFormat: whole(r`(?:Pixel|Sample) Format ?: ${FOURCC}(?: ${BRACKETS})?`),
  size: whole(r`Size: (?:Discrete ${SIZE}|(?:Stepwise|Continuous) ${SIZE} - ${SIZE}(?: with step (\d+)/(\d+))?)`),
  rate: whole(r`Interval: Discrete (?:${SECONDS} )?\(([\d.]+|inf|-?nan) fps\)`),
  rateRange: whole(
    r`Interval: (?:Continuous|Stepwise) ${SECONDS} - ${SECONDS}(?: with step ([\d.]+) ?s)? \(([\d.]+)-([\d.]+) fps\)`,
  ),
  control: whole(r`${CONTROL}(?: (?:${CONTROL_FIELD}))*(?: flags=${FLAG}(?:, ?${FLAG})*)?`),
  controlClass: whole(
    r`(?:User|Codec|MPEG Encoder|Camera|Flash|JPEG Compression|Image (?:Source|Processing)|Digital Video|Detection|Colorimetry|Stateless Codec|RF Tuner|FM Radio \w+|Vivid) Controls`,
  ),
  input: whole(r`Video input ?: (\d+)(?: \((.{0,32}): ([^:()]*)\))?`),
  standard: whole(r`Video Standard = (0x[0-9a-f]{8,16})`),
  selection: whole(r`Selection(?: (${STREAM}))?: (\w+), ${RECT}(?:,(?: Flags:(?: (?:ge|le|keep-config),?)*)?)?`),
  crop: whole(r`(Bounds|Default|Crop)(?: ${STREAM})? ?: ${RECT}`),
  link: whole(
    r`Link (0x[0-9a-f]{8}): (?:from|to) remote pad (0x[0-9a-f]+) of entity '([^']*)'(?: ${BRACKETS})?: (\w+(?:, (?:Enabled|Immutable|Dynamic))*)`,
  ),
  pad: whole(r`Pad (0x[0-9a-f]{8}) ?: (?:\d+: )?((?:Sink|Source)(?:, Must Connect)?)`),
  plane: whole(r`(?:Plane|Field) (\d) ?:`),
  number: whole(
    r`(Width/Height|Bytes per Line|Size Image|Number of planes|Buffer Size|Read buffers|Pixel Aspect|Priority|Index|Input) ?: (\d+(?:/\d+)?)`,
  ),
  fps: whole(r`Frames per second ?: ([\d.]+|invalid|inf|-?nan)(?: \((\d+)/(\d+)\))?`),
  colour: whole(
    r`(Colorspace|Transfer Function|YCbCr(?:/HSV)? Encoding|Quantization) ?: (Default \(maps to [^()]*\)|Unknown \(\w+\))`,
  ),
  version: whole(r`(?:Driver|Media) version ?: \d+\.\d+\.\d+|(?:Capabilities|Device Caps|ID) ?: 0x[0-9a-f]{8}`),
  pixelClock: whole(r`Pixelclock ?: (\d+) Hz(?: \([^()]*\))?`),
  path: whole(r`/dev/([a-z0-9-]*?)(\d+)`),
  other: whole(r`${CAPABILITY}|VIDIOC_\w+: ok|(?:PAL|NTSC|SECAM|ATSC)-[\w/-]+`),
};

/** Lines that end in free text. Only their neighbours show whether the next line is part of them. */
export const open = {
  menuItem: /^(\d{1,9}): (.+)$/,
  device: /^(.{1,63}?) \(((?:usb|platform|pci|[\w.-]+:)[^()]*|[\w.-]+\.[\w.-]+|)\):$/i,
  fact: /^([A-Za-z][\w /-]{1,30}?) ?:(?: (.*))?$/,
  control: new RegExp(`^${CONTROL}(.*)$`, 'i'),
  alias: /\/dev\/v4l\/by-\w+\/(\S+?)(?:-video-index\d+)? -> \S*video(\d{1,3})$/,
  command: /v4l2-ctl\b.*\s(?:-[dlLDVnSIPk]|--(?:device|all|list-|get-|info|query-))/,
};

/** How facts begin. A line that starts so and is not understood is worth a word. */
export const factLike =
  /^(?:Size: \w+ \d|Interval: \w+ |\[\d+\]: |Video input ?:|Selection[\w ]*: \w+,|(?:min|max|step|default|value|flags)=\S)/i;

const anyLine = whole(
  Object.values(line)
    .map(({ source }) => source)
    .join('|'),
);
/** How a line with a name begins, and how the line after it does. */
const NEIGHBOURS: readonly (readonly [RegExp, RegExp])[] = [
  [/^\d+:(?: |$)/, new RegExp(r`^\d+:(?: |$)|^${CONTROL}|^ioctl: |${line.controlClass.source}`)],
  [/^(?:Driver name|Card type|Bus info|Model|Serial) ?:/, /^(?:Card type|Bus info|Model|Serial|\w+ version) ?:/],
  [/^(?:Name|Function) ?:/, /^(?:Function|Flags|Type|Frame period|Pad \S+) ?:|^Size: \w+ \d/],
  [
    /^(?:Field|Colorspace|Transfer Function|YCbCr\S* Encoding|Quantization) ?:/,
    /^(?:Bytes per Line|Number of planes|Transfer Function|YCbCr\S* Encoding|Quantization|Flags|Plane \d) ?:/,
  ],
];
const LONGEST_NAME = 32;

export function isWhole(text: string): boolean {
  return anyLine.test(text);
}

/** The lines as v4l2-ctl printed them. */
export function wholeLines(lines: readonly string[]): string[] {
  const result: string[] = [];
  const joined = unwrap(lines, isWhole, true);
  for (const [index, text] of joined.entries()) {
    const last = result.at(-1) ?? '';
    if (continues(last, text, joined[index + 1] ?? '')) result[result.length - 1] = `${last} ${text}`;
    else result.push(text);
  }
  return result;
}

function continues(last: string, text: string, next: string): boolean {
  if (/v4l2-ctl\b/.test(last))
    return last.length < 400 && (/^--?[a-zA-Z]/.test(text) || (/\s(?:-d|--device)$/.test(last) && /^\S*\d/.test(text)));
  if (/^\([^()]*\):$/.test(text)) return line.path.test(next) && !line.path.test(last);
  const [, follower] = NEIGHBOURS.find(([start]) => start.test(last)) ?? [];
  if (!follower?.test(next) || follower.test(text) || isWhole(text) || /^Serial|:$/.test(text)) return false;
  return `${last.slice(last.indexOf(':') + 1)} ${text}`.trim().length <= LONGEST_NAME;
}
