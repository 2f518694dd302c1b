import { ControlSet, defineDriver, NodeDirection, type Control } from '../../../driver-kit/index.js';
import { ALL_CAPABILITIES, capabilitiesOf, formatOperations } from './format-operations.js';
import { Loop } from './loop.js';
import { moduleSettings } from './settings.js';
import { Streams } from './streams.js';
import { sysfsOf } from './sysfs.js';

const KEEP_FORMAT = 0x0098_f900;
const SUSTAIN_FRAMERATE = KEEP_FORMAT + 1;
const TIMEOUT = KEEP_FORMAT + 2;
const TIMEOUT_IMAGE_IO = KEEP_FORMAT + 3;

/** The v4l2loopback module: one node, whose readers get what its writer writes. */
export const v4l2loopback = defineDriver({
  name: 'v4l2loopback',
  settings: moduleSettings,

  probe(context, settings) {
    const { device } = context;
    const loop = new Loop(device, settings);
    const streams = new Streams(context, loop);
    device.addNode({
      kind: 'video',
      direction: NodeDirection.MEMORY_TO_MEMORY,
      capabilities: ALL_CAPABILITIES,
      announced: () => capabilitiesOf(loop),
      ...sysfsOf(loop),
      disabled: ['CREATE_BUFS', 'PREPARE_BUF', 'EXPBUF'],
      parts: [
        { operations: formatOperations(device, loop, streams.openerOf) },
        streams,
        streams.queues,
        controlsOf(loop),
      ],
    });
    return {
      // Capture has nobody to write for it, so it sees the device's source until somebody does.
      prepareCapture(_node, _requested, handle) {
        const opener = streams.openerOf(handle);
        opener.isLabs = true;
        opener.reader.idle = 'source';
      },
      remove() {
        loop.filler.stop();
        loop.filler.setImage(undefined);
        loop.feed.clear();
      },
    };
  },
});

function controlsOf(loop: Loop): ControlSet {
  const changed = ({ id, value }: Control): void => {
    if (id === KEEP_FORMAT) loop.keepsFormat = value !== 0;
    else if (id === SUSTAIN_FRAMERATE) loop.filler.sustains = value !== 0;
    else if (id === TIMEOUT) loop.filler.timeout = value;
    else loop.awaitsTimeoutImage = true;
    loop.settle();
  };
  return new ControlSet(
    [
      { id: KEEP_FORMAT, name: 'keep_format', type: 'boolean' },
      { id: SUSTAIN_FRAMERATE, name: 'sustain_framerate', type: 'boolean' },
      { id: TIMEOUT, name: 'timeout', type: 'integer', min: 0, max: 100_000 },
      { id: TIMEOUT_IMAGE_IO, name: 'timeout_image_io', type: 'button' },
    ],
    { changed },
  );
}
