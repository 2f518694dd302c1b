// Each kind of node that vivid, vimc and vim2m have: how to get it here and on Linux, and what every-ioctl.c is told.
const [FORMATS, QUEUES, CONTROLS, SIGNALS, TUNERS, PADS, GRAPH] = [1, 2, 4, 8, 16, 32, 64];
const STREAM = FORMATS | QUEUES | CONTROLS | SIGNALS;

const ids = (base, ...offsets) => offsets.flat().map((offset) => base + offset);
const span = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

const picture = ids(0x980900, span(0, 3), 0x14, 0x15);
// Not among them: controls whose values follow the clock, and those that drop frames, wrap counters or disconnect.
const vividUser = [...picture, ...ids(0x980900, 5, 9, 0x12, 0x29), ...ids(0x98f900, span(0, 11), span(13, 16))];
const vividCapture = [...vividUser, ...ids(0xf0f000, span(0, 7), 9, span(20, 33), span(40, 43), span(60, 63))];
const vividOutput = [...vividUser, ...ids(0xf0f000, span(34, 36)), ...ids(0xa00900, span(1, 6))];
// Without Test Pattern, of which `isp` has its own.
const vimcControls = [...picture, ...ids(0xf0f000, 1, 2), 0x9a090a];

/** On Linux vivid's nodes come first, then vimc's, then vim2m's. These options give it /dev/video0 and /dev/media0. */
const ONE_NODE = 'n_devs=1 node_types=0x1 num_inputs=3 input_types=0x24';

/** The first is multi-planar. With no single-planar card beside it, Linux gives YUYV a data_offset. */
const TWO_CARDS = 'n_devs=2 node_types=1,1 num_inputs=3 input_types=0x24 multiplanar=2,1';

function vivid(profile, options, node, topics, types, controls) {
  const paths = [`/dev/${node}`, '/dev/media0'];
  return { profile, options, driver: 'vivid', topics, types, controls, ours: paths, linux: paths };
}

const card = (...rest) => vivid('vivid-full', 'n_devs=1', ...rest);

function vimc(ours, linux, topics) {
  const paths = { ours: [`/dev/${ours}`, '/dev/media0', '0'], linux: [`/dev/${linux}`, '/dev/media1', '1'] };
  return {
    profile: 'isp',
    settings: { stamp: true },
    options: ONE_NODE,
    driver: 'vimc',
    topics,
    types: [1],
    controls: vimcControls,
    ...paths,
  };
}

const subdev = (number) => vimc(`v4l-subdev${number}`, `v4l-subdev${number}`, PADS | CONTROLS);

function vim2m(ours, linux, topics) {
  const paths = { ours: [`/dev/${ours}`, '/dev/media0'], linux: [`/dev/${linux}`, '/dev/media2'] };
  const controls = [...ids(0x980900, 0x14, 0x15), ...ids(0x981900, 0, 1)];
  return { profile: 'vim2m', options: ONE_NODE, driver: 'vim2m', topics, types: [2, 1], controls, ...paths };
}

export const nodes = {
  vim2m: vim2m('video0', 'video4', FORMATS | QUEUES | CONTROLS),
  'vim2m-media': vim2m('media0', 'media2', GRAPH),
  'vimc-raw-capture': vimc('video0', 'video1', FORMATS | QUEUES),
  'vimc-rgb-capture': vimc('video2', 'video3', FORMATS | QUEUES),
  'vimc-sensor': subdev(0),
  'vimc-debayer': subdev(2),
  'vimc-scaler': subdev(5),
  'vimc-lens': subdev(6),
  'vimc-media': vimc('media0', 'media1', GRAPH),
  'vivid-capture': card('video0', STREAM | TUNERS, [1], vividCapture),
  'vivid-planes': {
    ...vivid('vivid-mplane', TWO_CARDS, 'video0', STREAM, [9], vividCapture),
    settings: { name: 'vivid-mplane', profile: { extends: 'vivid-mplane', rigSource: false, buffers: { max: 32 } } },
  },
  'vivid-output': card('video1', STREAM, [2], vividOutput),
  'vivid-vbi-capture': card('vbi0', STREAM | TUNERS, [4, 6], [...vividUser, 0xf0f008]),
  'vivid-vbi-output': card('vbi1', STREAM, [5, 7], vividUser),
  'vivid-meta-capture': card('video2', STREAM | TUNERS, [13], [...vividUser, ...ids(0xf0f000, 111, 112)]),
  'vivid-meta-output': card('video3', STREAM, [14], vividUser),
  'vivid-touch': card('v4l-touch0', STREAM, [1], vividUser),
  'vivid-sdr': card('swradio0', FORMATS | QUEUES | CONTROLS | TUNERS, [11], [...vividUser, 0xf0f06e]),
  'vivid-radio': card('radio0', CONTROLS | TUNERS, [1], [...vividUser, ...ids(0xf0f000, span(90, 92))]),
  'vivid-transmitter': card('radio1', CONTROLS | TUNERS, [1], [...vividUser, 0xf0f05e, ...ids(0x9b0900, span(1, 17))]),
  'vivid-media': card('media0', GRAPH, [1], vividUser),
};

/** The arguments of every-ioctl. `side` is 'ours' or 'linux'. */
export function argumentsOf(name, side, { first, seeds, steps }) {
  const { topics, types, controls, driver, profile, [side]: paths } = nodes[name];
  const device = side === 'linux' ? `${driver}.0` : profile;
  return [first, seeds, steps, topics, types, controls, driver, device, ...paths].map(String);
}
