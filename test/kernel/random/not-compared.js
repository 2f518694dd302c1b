// What a driver chooses for itself, and the comparison leaves out. docs/conformance.md lists these too.

/** Where arguments.h puts the array that an argument points to, and the payloads of controls. */
const [ARRAY, PAYLOAD] = [2560, 8192];
const PIXEL_ARRAY = 0x98f90e;

const span = (offset, bytes) => Array.from({ length: bytes / 4 }, (_, i) => offset + 4 * i);
const idsIn = (word) => [0, 20, 40].slice(0, word(4)).map((offset) => word(ARRAY + offset));
const isPixelArray = (id) => id === PIXEL_ARRAY || (id & 0x4fffffff) === 0x40000000 + PIXEL_ARRAY - 1;
const isText = (id) => id === 0x9b0905 || id === 0x9b0906;
const between = (value, first, last) => value >= first && value <= last;

/**
 * A rule is for some `calls` on some `nodes`, and `given` may look at the words of the argument by their offsets. It
 * leaves out the `words` of the answer at some offsets, or else the whole answer. With `ends`, the two devices differ
 * from then on, so the rest of the seed goes too.
 */
const rules = [
  // The end of bus_info: `isp` numbers its boards, and Linux leaves a digit behind the zero byte.
  { nodes: /^vim(c|2m)/, calls: /^QUERYCAP/, words: [60] },
  { nodes: /^vim(c|2m)/, calls: /^IOC_DEVICE_INFO/, words: [100] },
  // `isp` has no A-law or DPCM mosaics, which come before the 12-bit ones in vimc's lists.
  { nodes: /^vimc.*capture/, calls: /^ENUM_FMT/, given: (word) => between(word(0), 11, 22) },
  { nodes: /^vimc-sensor/, calls: /^SUBDEV_ENUM_MBUS_CODE/, given: (word) => between(word(4), 19, 30) },
  // Its sensors have Exposure after Hue, and test patterns of their own first in their class.
  {
    nodes: /^vimc-sensor/,
    calls: /^QUERY(_EXT_)?CTRL/,
    given: (word) => word(0) >= 2 ** 31 && [0x980903, 0xf00001].includes(word(0) & 0xfffffff),
  },
  // Its debayers send any code that they list.
  { nodes: /^vimc-debayer/, calls: /^SUBDEV_[GS]_FMT/, given: (word) => word(4) === 1, words: [16] },
  // vimc takes the bus code 0 for a format, because its table is padded with zeros.
  { nodes: /^vimc-(sensor|scaler)/, calls: /^SUBDEV_ENUM_FRAME_SIZE/, given: (word) => word(8) === 0 },
  { nodes: /^vimc-(sensor|scaler)/, calls: /^SUBDEV_S_FMT/, given: (word) => word(16) === 0, ends: true },
  // vivid's timecode counts frames.
  { nodes: /^vivid/, calls: /^(QUERY|PREPARE_|D?Q)BUF/, words: [48] },
  // Our EDID and radio texts are our own, and so are the dimensions of U8 Pixel Array.
  { nodes: /^vivid/, calls: /^G_EDID/, words: span(ARRAY, 384) },
  { nodes: /^vivid/, calls: /^QUERY_EXT_CTRL/, given: (word) => isPixelArray(word(0)), words: span(80, 24) },
  { nodes: /^vivid/, calls: /^(G|S|TRY)_EXT_CTRLS/, given: (word) => idsIn(word).includes(PIXEL_ARRAY) },
  {
    nodes: /^vivid-transmitter/,
    calls: /^G_EXT_CTRLS/,
    given: (word) => idsIn(word).some(isText),
    words: span(PAYLOAD, 1536),
  },
];

/** The lines of one seed, as they are compared. */
export function compared(node, lines) {
  const own = rules.filter(({ nodes }) => nodes.test(node));
  const result = [];
  for (const line of lines) {
    const [call, answer = ''] = line.split(' -> ');
    const word = (offset) => parseInt(wordsOf(call).get(offset) ?? (call.includes(' dirty') ? '5a5a5a5a' : '0'), 16);
    const name = call.includes('bad address') ? '' : call.slice('a '.length);
    const rule = own.find(({ calls, given }) => calls.test(name) && (given?.(word) ?? true));
    if (rule?.ends && answer.startsWith('ok')) break;
    if (!rule) result.push(line);
    else result.push(rule.words ? `${call} -> ${without(answer, rule.words)}` : call);
  }
  return result;
}

function without(answer, offsets) {
  const kept = [...wordsOf(answer)].filter(([offset]) => !offsets.includes(offset));
  return [answer.split(' ')[0], ...kept.map((word) => word.join('='))].join(' ');
}

function wordsOf(text) {
  const words = new Map();
  for (const [, first, last = first, value] of text.matchAll(/(\d+)(?:\.\.(\d+))?=(\w+)/g)) {
    for (let offset = Number(first); offset <= Number(last); offset += 4) words.set(offset, value);
  }
  return words;
}
